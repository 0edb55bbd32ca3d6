//! Synthetic maps, coordinates, site lists and the spreadsheets' formats that change an id or a share.

use std::io::{Cursor, Write};

use rust_xlsxwriter::{Format, Workbook};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{assert_has, assert_refused, lines, load, loaded};

const NODES: &str = "SELECT node_id, lat, lon FROM nodes ORDER BY 1";
const LINES: &str = "SELECT line_id, from_node, to_node, round(length_km, 1) FROM lines ORDER BY 1";

pub(super) fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/archives/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub(super) fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn coordinates_with_hemispheres() {
    assert_eq!(lines(&loaded("nodes", fixture("n_west.csv"), &[]), NODES), ["N1,-23.55,-46.63"]);
    let expected = ["N1,51.49,-0.1275", "N2,-33.87,151.21", "N3,51.49,31.29"];
    assert_eq!(lines(&loaded("nodes", fixture("n_dms.csv"), &[]), NODES), expected);
    let said_twice = "Site,Lat (S),Lon (W)\nA,-23.55,-46.63\nB,23 33 00,10 E";
    assert_eq!(lines(&loaded("nodes", said_twice, &[]), NODES), ["A,-23.55,-46.63", "B,-23.55,10"]);
    assert_refused("nodes", "Site,Latitude,Longitude\nA,31.29 E,51.49 N", &[], &["row 2", "other coordinate"]);
}

#[test]
fn netbox_is_read_by_its_names() {
    let site = loaded("nodes", fixture("n_netbox.csv"), &[]);
    assert_eq!(lines(&site, "SELECT node_id, name, region, lat FROM nodes"), ["N1,N1,north,51.49"]);
    let api = r#"{"count":1,"results":[{"id":18,"name":"N2","slug":"n2","status":{"value":"active"},
        "region":{"id":3,"name":"south"},"physical_address":"1 High St","latitude":50,"longitude":30}]}"#;
    load(&site, "nodes", api, &[]);
    assert_eq!(lines(&site, "SELECT region, address FROM nodes WHERE node_id = 'N2'"), ["south,1 High St"]);
    load(&site, "lines", "ID,Circuit ID,Provider,Type,Status,Side A,Side Z\n5,C-1,Own,Dark fibre,Active,N1,N2", &[]);
    assert_eq!(lines(&site, LINES), ["C-1,N1,N2,"]);
    assert_eq!(lines(&loaded("nodes", fixture("n_netbox.csv"), &["--map", "node_id=ID"]), NODES), ["17,51.49,31.29"]);
}

#[test]
fn central_european_names() {
    let site = loaded("nodes", fixture("n_cp1250.csv"), &[]);
    let expected = ["Plzeň-02,Plzeňský", "Łódź-01,Łódzkie", "Świdnica,Dolnośląskie"];
    assert_eq!(lines(&site, "SELECT node_id, region FROM nodes ORDER BY 1"), expected);
    let doubtful = encoding_rs::WINDOWS_1250.encode("Site\nGyőr\n").0;
    assert_refused("nodes", &doubtful, &[], &["--encoding windows-1250 to read \"Győr\""]);
    assert_eq!(lines(&loaded("nodes", &doubtful, &["--encoding", "windows-1250"]), NODES), ["Győr,,"]);
}

#[test]
fn geojson_gives_places_and_lengths_and_finds_ends_among_stored_nodes() {
    let site = loaded("nodes", fixture("n_geo.geojson"), &[]);
    assert_eq!(lines(&site, NODES), ["N1,51.49,31.29"]);
    load(&site, "nodes", "node_id,lat,lon\nA,51.001,31\nB,52.02,31", &[]);
    assert_has(&load(&site, "lines", fixture("l_geo.geojson"), &[]), &["none within 500 m: 1"]);
    assert_eq!(lines(&site, LINES), ["L1,A,,111.2"]);

    let route = String::from_utf8(fixture("l_geo.geojson")).unwrap();
    for (stated, expected) in
        [(r#""length":120000"#, "120"), (r#""length":1.0"#, "111.2"), (r#""length_km":300"#, "300")]
    {
        load(&site, "lines", route.replace(r#""id""#, &format!(r#"{stated},"id""#)), &[]);
        assert_eq!(lines(&site, "SELECT round(length_km, 1) FROM lines"), [expected]);
    }
    assert_refused("lines", route.replace("[31,51]", "[3450000,6620000]"), &[], &["row 1", "WGS 84"]);
    assert_refused("nodes", route, &[], &["no points", "import lines"]);
}

#[test]
fn kml_and_kmz() {
    let kml = r#"<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Net</name><Folder><name>west</name>
  <Placemark id="ID_1"><name>A &amp; B</name><Point><coordinates>0,0,0</coordinates></Point></Placemark>
  <Placemark><name><![CDATA[C]]></name><LookAt><longitude>9</longitude></LookAt>
    <Point><coordinates> 1, 1 </coordinates></Point></Placemark>
  <Placemark><name>Path</name><ExtendedData><Data name="cable"><value>ADSS</value></Data></ExtendedData>
    <LineString><coordinates>0,0,0
      1,0,0 1,1,0</coordinates></LineString></Placemark>
  <Placemark><name>Path</name><MultiGeometry><LineString><coordinates>1,1 1,2</coordinates></LineString>
    <LineString><coordinates>1,3 1,5</coordinates></LineString></MultiGeometry></Placemark>
</Folder></Document></kml>"#;
    for file in [kml.into(), zipped(&[("files/icon.png", b"\x89PNG"), ("doc.kml", kml.as_bytes())])] {
        let site = loaded("topology", file, &["--map", "region=folder"]);
        assert_eq!(lines(&site, NODES), ["A & B,0,0", "C,1,1"]);
        // A degree of a great circle is 111.195 km.
        assert_eq!(lines(&site, LINES), ["Path,A & B,C,222.4", "Path#2,C,,333.6"]);
        assert_eq!(lines(&site, "SELECT region, cable_type FROM lines ORDER BY line_id"), ["west,ADSS", "west,"]);
    }
    assert_refused("topology", kml.replace("1,1 1,2", "1,1 north"), &[], &["row 9", "\"north\" is not a position"]);
}

#[test]
fn open_fibre_data_standard() {
    let package = r#"{"networks":[{"id":"n","name":"Net","nodes":[
        {"id":"1","name":"West","location":{"type":"Point","coordinates":[0,0]},"address":{"locality":"Town","region":"R"}},
        {"id":"2","location":{"type":"Point","coordinates":[1,0]},"physicalInfrastructureProvider":{"id":"9","name":"Owner"}}],
        "spans":[{"id":"a","start":"1","end":"2","fibreLength":130.5,"route":{"type":"LineString","coordinates":[[0,0],[1,0]]}},
        {"id":"b","start":"2","end":"1"}]}]}"#;
    let site = loaded("topology", package, &[]);
    assert_eq!(lines(&site, "SELECT node_id, name, address, region FROM nodes ORDER BY 1"), ["1,West,Town,R", "2,,,"]);
    assert_eq!(lines(&site, LINES), ["a,1,2,130.5", "b,2,1,111.2"]);
}

#[test]
fn a_zip_must_hold_one_table_of_a_sane_size() {
    let table = b"node_id\nN1\n";
    assert_eq!(lines(&loaded("nodes", zipped(&[("nodes.csv", table)]), &[]), NODES), ["N1,,"]);
    assert_refused("nodes", zipped(&[("a.csv", table), ("b.csv", table)]), &[], &["several files", "b.csv"]);
    for name in ["doc.kml", "xl/workbook.xml"] {
        assert_refused("nodes", zipped(&[(name, &vec![b' '; 33 << 20])]), &[], &["limit of 250 times its size"]);
    }
}

#[test]
fn a_spreadsheets_percentages_and_leading_zeros() {
    assert_eq!(
        lines(&loaded("grounding", fixture("g_percent.xlsx"), &[]), "SELECT soil_moisture FROM grounding"),
        ["0.25"]
    );
    let query = "SELECT line_id, availability FROM lines";
    assert_eq!(lines(&loaded("lines", fixture("l_percent.xlsx"), &[]), query), ["L1,0.9995"]);

    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["Line", "Availability (%)"]).unwrap();
    sheet.write_with_format(1, 0, 7, &Format::new().set_num_format("000")).unwrap();
    sheet.write_with_format(1, 1, 99.5, &Format::new().set_num_format("0.0\"%\"")).unwrap();
    assert_eq!(lines(&loaded("lines", workbook.save_to_buffer().unwrap(), &[]), query), ["007,0.995"]);

    let cell = |kind: &str, value: &str, shown: &str| {
        format!(r#"<table:table-cell office:value-type="{kind}" {value}><text:p>{shown}</text:p></table:table-cell>"#)
    };
    let content = format!(
        r#"<office:document-content><office:body><office:spreadsheet><table:table table:name="S">
        <table:table-row>{}{}</table:table-row><table:table-row>{}{}</table:table-row>
        </table:table></office:spreadsheet></office:body></office:document-content>"#,
        cell("string", "", "Line"),
        cell("string", "", "Availability (%)"),
        cell("float", r#"office:value="7""#, "007"),
        cell("percentage", r#"office:value="0.995""#, "99.5%"),
    );
    let ods = zipped(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest></manifest:manifest>"),
        ("content.xml", content.as_bytes()),
    ]);
    assert_eq!(lines(&loaded("lines", ods, &[]), query), ["007,0.995"]);
}

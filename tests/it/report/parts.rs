//! `statement`, `report --period --region` and `report --send`, on one synthetic provider.

use std::collections::HashMap;
use std::io::Read;

use super::{assert_says, text_of};
use crate::receivers::{Http, Smtp};
use crate::support::Site;

const SETTINGS: &str = "timezone = \"Europe/Kyiv\"\n";
const HILL: &str = "Пагорб <b> & Bcc: x@example.net";

/// A ring of three sites in the north, and two sites on one line in the south. The log ends ten days before the run.
///
/// In April the ring is cut twice at once for 60 minutes, N1 fails for 30, and 60 minutes of a cut in the south fall.
/// In May the southern line is cut fourteen times.
fn provider() -> Site {
    let site = Site::with_settings(SETTINGS);
    site.import(
        "nodes",
        &format!(
            "node_id,name,address,region\nN1,{HILL},1 Mast Lane,north\nN2,Depot,2 Mill Road,north\nN3,Globex Bank vault,,north\n\
             S1,Harbour,5 Quay Street,south\nS2,Lighthouse,,south\n"
        ),
    );
    site.import(
        "lines",
        "line_id,region,length_km,from_node,to_node\nL12,north,100,N1,N2\nL23,north,100,N2,N3\nL31,north,100,N3,N1\n\
         LS,south,50,S1,S2\n",
    );
    site.import(
        "channels",
        "channel_id,from_node,to_node,norm,customer\nacme-ring,N1,N2,0.999,Acme\nacme-south,S1,S2,0.99,Acme\n\
         vault-link,N2,N3,0.999,Globex Bank\n",
    );
    site.import(
        "grounding",
        "node_id,ts,resistance_ohm,method\nN1,2025-01-01 10:00,40,manual\nN2,2025-01-01 10:00,4.4,manual\n\
         N3,2025-01-01 10:00,3.9,manual\nS1,2025-01-01 10:00,2,manual\nS2,2025-01-01 10:00,2,manual\n",
    );
    let may: String =
        (1..=14).map(|day| format!("M{day},LS,2025-05-{day:02} 10:00,2025-05-{day:02} 11:00,theft,false\n")).collect();
    site.write(
        "log.csv",
        format!(
            "incident_id,asset_id,started_at,restored_at,cause,planned\n\
             T0,L31,2025-02-05 10:00,2025-02-05 12:00,landslide,false\n\
             T1,LS,2025-03-31 23:00,2025-04-01 01:00,ship's anchor,false\n\
             T2,L12,2025-04-03 10:00,2025-04-03 16:00,excavator,false\n\
             T3,L23,2025-04-03 12:00,2025-04-03 13:00,rodents,false\n\
             T4,N1,2025-04-10 09:00,2025-04-10 09:30,power failure - GLOBEX was told,false\n\
             T5,N3,2025-04-15 08:00,2025-04-15 09:00,fire in the basement,false\n\
             T6,N1,2025-04-20 01:00,2025-04-20 03:00,battery change,true\n{may}"
        ),
    );
    site.ok(&["import", "incidents", "log.csv", "--covers", "2025-01-01..2025-06-21"]);
    site.ok(&["run", "--as-of", "2025-07-01"]);
    site
}

/// All that a folder's files hold, in lower case, with workbooks and the page's packed data opened.
fn everything_in(folder: &std::path::Path) -> String {
    let mut all = String::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            all += &everything_in(&path);
        } else if path.extension().unwrap() == "xlsx" {
            let mut book = zip::ZipArchive::new(std::fs::File::open(&path).unwrap()).unwrap();
            for part in 0..book.len() {
                book.by_index(part).unwrap().read_to_string(&mut all).unwrap();
            }
        } else {
            let text = std::fs::read_to_string(&path).unwrap();
            let (open, packed) = text.split_once("id=\"blocks\">").unwrap_or((&text, "{}"));
            all += open;
            let blocks: HashMap<String, String> = serde_json::from_str(packed.split('<').next().unwrap()).unwrap();
            for block in blocks.values() {
                let bytes = base64::Engine::decode(&base64::prelude::BASE64_STANDARD, block).unwrap();
                flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut all).unwrap();
            }
        }
    }
    all.to_lowercase()
}

#[track_caller]
fn assert_lacks(all: &str, texts: &[&str]) {
    for text in texts {
        let found = all.find(text).map(|at| all[at..].chars().take(200).collect::<String>());
        assert_eq!(found, None, "{text:?} must not be shown");
    }
}

#[test]
fn a_statement_gives_a_customer_their_own_figures_alone() {
    let site = provider();
    let april = text_of(&site, &["statement", "--period", "2025-04", "--customer", "acme", "--out", "april"]);
    assert_says(
        &april,
        &[
            "Acme, April 2025",
            "acme-ring missed its norm",
            // April has 43,200 minutes. The six hours in which the ring was cut once cost nothing.
            "(N1) to Depot (N2) misses 99.7916% 99.9% 43.2 90.0 2 100%",
            "acme-south Harbour (S1) to Lighthouse (S2) meets 99.8611% 99% 432.0 60.0 1 100%",
            "2025-04-03 12:00 2025-04-03 13:00 60.0 excavator; rodents",
            "2025-04-10 09:00 2025-04-10 09:30 30.0 Power",
            "Planned work, excused Start End Minutes Work 2025-04-20 01:00 2025-04-20 03:00 120.0 battery change",
            "2025-03-31 23:00 2025-04-01 01:00 60.0 in the period",
            &format!("From {HILL} (N1), 1 Mast Lane to Depot (N2), 2 Mill Road"),
        ],
    );
    let all = everything_in(&site.path("april"));
    assert!(all.contains("<worksheet") && all.contains("allowed (min)"), "the workbook is searched too");
    assert_lacks(&all, &["globex", "vault", "basement"]);

    // The log covers 20 of June's days, which allow 28.8 minutes.
    let june = text_of(&site, &["statement", "--period", "2025-06", "--customer", "Acme"]);
    assert_says(
        &june,
        &["Depot (N2) meets 100% 99.9% 28.8 43.2 in all 0.0 0 66%", "2025-06-21 00:00 2025-07-01 00:00 240.0"],
    );
    // It covers 171 of the year's 365 days.
    let year = text_of(&site, &["statement", "--period", "2025", "--customer", "Globex Bank"]);
    assert_says(&year, &["cannot be judged", "provisional", "vault (N3) unknown"]);
    assert_lacks(&everything_in(&site.path("groundwatch-statement")), &["acme"]);

    // Three sites have 129,600 minutes in April, and two of them were down for 90.
    let regions = text_of(&site, &["statement", "--period", "2025-04"]);
    assert_says(&regions, &["north 3 sites meets 99.9305% 99.9% 129.6 90.0 2", "south 1 line no norm 99.8611%"]);

    assert!(
        site.fails(1, &["statement", "--period", "2025-04", "--customer", "Acne"]).contains("It has Acme, Globex Bank")
    );
    assert!(site.fails(1, &["statement", "--period", "2024-Q4"]).contains("no day of 2024-Q4"));
    assert!(site.fails(2, &["statement", "--period", "April"]).contains("2025-Q2"));
    site.write("taken/report.xlsx", "");
    assert!(site.fails(1, &["statement", "--period", "2025", "--out", "taken"]).contains("every customer"));
}

#[test]
fn a_part_has_its_own_verdict_and_stands_beside_the_period_before() {
    let site = provider();
    let whole = text_of(&site, &["report"]);
    assert_says(
        &whole,
        &["2025-06-21 to 2025-06-30, for lines and sites in north and south: outside the days declared"],
    );
    let place = |text: &str| whole.find(text).unwrap_or_else(|| panic!("the page lacks {text:?}"));
    assert!(place("1 Mast Lane: 40.0 Ω") < place("2 Mill Road: 4.4 Ω"));
    assert!(place("2 Mill Road: 4.4 Ω") < place("within 5% of the resistance norm: N3"));

    let south = text_of(&site, &["report", "--period", "2025-Q2", "--region", "South"]);
    assert_says(
        &south,
        &[
            "south · Q2 2025",
            // 50 km over 2,159 and 1,944 covered hours: the clocks went forward in March.
            "Outages per 100 km a year 8.11 1 outage 126.17 14 outages worse, by more than chance",
            "Mean time to restore a line 2.0 h 1 outage 1.0 h 14 outages better, within chance",
        ],
    );
    let folder = site.path("groundwatch-report");
    assert_lacks(&everything_in(&folder), &["north,", "north</b>", "depot", "excavator", "vault", "acme-ring"]);
    let mut table = csv::Reader::from_path(folder.join("line_availability.csv")).unwrap();
    let rows: Vec<HashMap<String, String>> = table.deserialize().map(Result::unwrap).collect();
    let downtime: Vec<_> = rows.iter().map(|row| [&row["period"], &row["observed_downtime_h"]]).collect();
    assert_eq!(downtime, [["2025-Q2", "15.0"], ["2025-04", "1.0"], ["2025-05", "14.0"], ["2025-06", "0.0"]]);

    let april = text_of(&site, &["report", "--period", "2025-04", "--region", "north"]);
    assert_says(&april, &["2 channels missed their availability norm, as observed", "north meets 99.9305%"]);
    assert_lacks(&everything_in(&folder), &["south", "landslide"]);
    assert!(site.fails(1, &["report", "--region", "west"]).contains("It has north, south"));
}

#[test]
#[ignore = "needs openssl, and Python with aiosmtpd"]
fn the_digest_reaches_every_receiver_or_the_command_fails() {
    let (site, smtp, http) = (provider(), Smtp::start(), Http::start());
    site.import("incidents", "incident_id,asset_id,started_at,cause\nT9,N1,2025-06-19 10:00,flood\n");
    site.ok(&["run", "--as-of", "2025-07-01"]);
    let hook = format!("[[alarms.receiver]]\nname = 'hook'\ntype = 'webhook'\nurl = '{}'\n", http.url());
    site.write("groundwatch.toml", [SETTINGS, &hook, &smtp.settings()].concat());

    site.ok(&["report", "--send"]);
    let [mail] = &smtp.messages()[..] else { panic!("one message was expected") };
    assert_eq!(mail["subject"], format!("groundwatch: N1 ({HILL}) has been down for 11 days"));
    assert_eq!(mail["to"], serde_json::json!(["noc@example.net"]));
    let body = mail["body"].as_str().unwrap();
    assert_says(
        body,
        &[&format!("- New: N1 ({HILL}) is down."), &format!("1. Restore service: N1 ({HILL}), 1 Mast Lane")],
    );
    let page = std::fs::read_to_string(site.path("groundwatch-report/index.html")).unwrap();
    assert!(mail["attachments"]["report.html"].as_str().unwrap().replace('\r', "") == page);
    assert!(http.next().body.to_string().contains("has been down for 11 days"));

    http.answer("500 Internal Server Error");
    assert!(site.fails(1, &["report", "--send"]).contains("1 of 2 receivers did not get its digest:\n  hook"));
    assert_eq!(smtp.messages().len(), 2, "one failure does not stop the others");

    site.write("groundwatch.toml", SETTINGS);
    assert!(site.fails(2, &["report", "--send"]).contains("[[alarms.receiver]]"));
}

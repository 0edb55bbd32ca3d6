//! NOAA's archives: GSOD, GHCN-Daily, ISD, LCD and the US Climate Reference Network.

use std::sync::LazyLock;

use groundwatch_values::all_digits;
use regex::Regex;

use super::field;
use crate::families::codes::{self, coded, flag, number};
use crate::families::declaration::*;
use crate::families::head::Head;
use crate::source::Record;

pub(super) const ARCHIVES: &[Archive] = &[
    GSOD,
    Archive { shape: Shape::Cut("station date temp prcp prcpattributes sndp frshtt", cut_gsod), ..GSOD },
    ISD,
    Archive { shape: Shape::Cut(ISD_NAMES, cut_isd), ..ISD },
    ISD_LITE,
    LCD,
    USCRN,
    Archive { shape: Shape::Unheaded(uscrn_names), ..USCRN },
    Archive { times: &[Time::DayAndClock("lstdate", "lsttime")], clock: Clock::Standard, also: |_| true, ..USCRN },
    GHCN,
];

const GSOD: Archive = Archive {
    name: "NOAA GSOD",
    signs: &["frshtt sndp mxspd tempattributes", "temp prcp frshtt"],
    station: &["station stn"],
    times: &[Time::Day("date yearmoda")],
    readings: &[
        temperature("temp", "°F").gaps(&[9999.9]),
        // H and I are a 0 that stands for rain that was not measured.
        rain("prcp", "in").gaps(&[99.99]).unknown_if("prcpattributes flagprcp", "HI"),
        snow("sndp", "in").gaps(&[999.9]),
        // Fog, rain, snow, hail, thunder and tornado. A spreadsheet drops the leading zeros.
        thunder("frshtt", |text| {
            coded(text, |digits| (0..=111_111).contains(&digits).then(|| flag(digits / 10 % 10 == 1)))
        }),
    ],
    ..WEATHER
};

/// A line of an `.op` file, in which a count follows each mean and a letter follows the rain.
fn cut_gsod(line: &str) -> Option<Vec<String>> {
    let words: Vec<_> = line.split_whitespace().collect();
    let &[usaf, wban, date, temp, .., rain, snow, events] = &words[..] else { return None };
    let (amount, letter) = rain.split_at_checked(rain.trim_end_matches(char::is_alphabetic).len())?;
    let is_gsod =
        words.len() == 22 && (usaf.len(), wban.len(), date.len(), events.len()) == (6, 5, 8, 6) && all_digits(date);
    is_gsod.then(|| [&format!("{usaf}{wban}"), date, temp, amount, letter, snow, events].map(String::from).into())
}

const GHCN: Archive = Archive {
    name: "NOAA GHCN-Daily",
    signs: &["prcp tmax tmin tavg snwd wt03"],
    // Other files use these names too, but not in capitals.
    also: |head| {
        let is_element = |name| matches!(name, Some("PRCP" | "TMAX" | "TMIN" | "TAVG" | "SNWD" | "WT03"));
        head.headers.iter().any(|header| is_element(header.text.split(' ').next()))
    },
    station: &["stationid station"],
    times: &[Time::Day("date")],
    readings: &[
        temperature("tavg", ""),
        midpoint("tmin", "tmax", ""),
        rain("prcp", ""),
        snow("snwd", ""),
        thunder("wt03", |text| if text.is_empty() { Cell::Silent } else { codes::count(text) }),
    ],
    system: Some(Inference { clues: &["tavg tmin tmax", "prcp"], decide: ghcn_system, is_required: true, snow: "mm" }),
    ..WEATHER
};

/// Only °C have decimals, only inches of rain have hundredths, and only raw tenths are padded or too large for °F.
fn ghcn_system(digits: &[Digits]) -> Option<System> {
    let [temperature, rain] = digits else { return None };
    let is_raw = temperature.is_padded || rain.is_padded || temperature.greatest > Some(140.0);
    match (temperature.has_fraction, rain.has_hundredths, is_raw) {
        (true, false, false) => Some(System::Metric),
        (false, true, false) => Some(System::Imperial),
        (false, false, true) if !rain.has_fraction => Some(System::Tenths),
        _ => None,
    }
}

const ISD: Archive = Archive {
    name: "NOAA ISD",
    signs: &["tmp aa1 mw1 aw1"],
    // A value and its quality share a cell.
    also: |head| {
        head.has("aa1 mw1 aw1 reporttype")
            || head
                .find("tmp")
                .is_some_and(|at| head.next.cell(at).starts_with(['+', '-']) && head.next.cell(at).find(',') == Some(5))
    },
    station: &["station"],
    times: &[Time::Moment("date")],
    clock: Clock::Utc,
    readings: &[
        temperature("tmp", "0.1°C").read_by(|text| checked(text, 0, 1, number)).gaps(&[9999.0]),
        rain(ISD_RAIN, "0.1mm").read_by(isd_rain).gaps(&[9999.0]).over_hours(ISD_RAIN, |text| number(field(text, 0))),
        snow("aj1", "cm").read_by(|text| checked(text, 0, 2, number)).gaps(&[9999.0]),
        thunder("mw1 mw2 mw3 mw4 mw5 mw6 mw7", |text| event(text, 0, 1, codes::observed_weather)),
        thunder("aw1 aw2 aw3 aw4", |text| event(text, 0, 1, codes::automatic_weather)),
        // The descriptor of an airport's weather group, weather nearby, and weather since the last report.
        thunder("au1 au2 au3 au4 au5", |text| event(text, 1, 6, |code| flag(code == "7"))),
        thunder("mv1 mv2", |text| event(text, 0, 1, |code| flag(code == "01"))),
        thunder("ay1 ay2 az1 az2", |text| event(text, 0, 1, |code| flag(code == "9"))),
        thunder("rem", |text| if text.starts_with("MET") { codes::metar(text) } else { Cell::Missing }),
    ],
    rain: Rain::Windows,
    final_rows: Some(("reporttype", &["SOD"])),
    silence: Silence::IfAnyWeather,
    ..WEATHER
};

const ISD_RAIN: Names = "aa1 aa2 aa3 aa4";

/// A field of a group, unless the group's quality code says that it is suspect (2, 6) or erroneous (3, 7).
fn checked(text: &str, value: usize, quality: usize, decode: Decode) -> Cell {
    match field(text, quality) {
        "2" | "3" | "6" | "7" => Cell::Suspect,
        _ => decode(field(text, value)),
    }
}

fn event(text: &str, value: usize, quality: usize, decode: Decode) -> Cell {
    if text.is_empty() { Cell::Silent } else { checked(text, value, quality, decode) }
}

/// Hours, depth, condition and quality. An amount counts only with its hours, and if it could be measured.
fn isd_rain(text: &str) -> Cell {
    match (field(text, 0), field(text, 2)) {
        ("99" | "00", _) | (_, "1" | "3" | "5" | "6" | "7" | "8") => Cell::Missing,
        _ => checked(text, 1, 3, number),
    }
}

const ISD_NAMES: &str =
    "station date report_type TMP AA1 AA2 AA3 AA4 AJ1 MW1 MW2 MW3 MW4 AW1 AW2 AW3 AU1 AU2 AU3 AY1 AY2 AZ1 MV1 REM";

/// A line of the fixed-width form, as the cells of the CSV.
fn cut_isd(line: &str) -> Option<Vec<String>> {
    static GROUP: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r"(?x-u) (AA\d)(\d\d)(\d{4})(\w)(\w) | (AJ1)(\d{4})(\w)(\w) | ((?:MW|AW|MV)\d)(\d\d)(\w)
            | (AU\d)(\d)(\d)(\d\d)(\d)(\d)(\d)(\w) | (A[YZ]\d)(\d)(\w)";
        Regex::new(pattern).expect("the pattern is valid")
    });
    let (station, date, rest) = (line.get(4..15)?, line.get(15..27)?, line.get(105..)?);
    if !all_digits(line.get(..4)?) || !all_digits(date) || !line.get(87..)?.starts_with(['+', '-']) {
        return None;
    }
    let (groups, remarks) = rest.split_once("REM").unwrap_or((rest.split("EQD").next()?, ""));
    let mut cells = vec![String::new(); ISD_NAMES.split(' ').count()];
    let mut put = |name: &str, text: String| {
        ISD_NAMES.split(' ').position(|known| known == name).into_iter().for_each(|at| cells[at].clone_from(&text));
    };
    put("station", station.into());
    put("date", date.into());
    put("report_type", line.get(41..46)?.into());
    put("TMP", format!("{},{}", line.get(87..92)?, line.get(92..93)?));
    put("REM", remarks.split("EQD").next()?.into());
    for group in GROUP.captures_iter(groups) {
        let fields: Vec<_> = group.iter().skip(1).flatten().map(|field| field.as_str()).collect();
        put(fields[0], fields[1..].join(","));
    }
    Some(cells)
}

const ISD_LITE: Archive = Archive {
    name: "NOAA ISD-Lite",
    shape: Shape::Unheaded(|row, _| {
        let is_whole = row.cells().all(|cell| all_digits(cell.trim_start_matches('-')));
        let starts_right = row.cells().take(4).map(str::len).eq([4, 2, 2, 2]);
        (row.width() == 12 && is_whole && starts_right)
            .then(|| "year month day hour temp dew slp dir speed sky p1 p6".into())
    }),
    times: &[Time::Parts(&["year", "month", "day", "hour"])],
    clock: Clock::Utc,
    readings: &[
        temperature("temp", "0.1°C"),
        rain("p1", "0.1mm").trace(-1.0).over_hours("p1", |_| Cell::Number(1.0)),
        rain("p6", "0.1mm").trace(-1.0).over_hours("p6", |_| Cell::Number(6.0)),
    ],
    rain: Rain::Windows,
    ..WEATHER
};

const LCD_DAILY: Names = "dailyaveragedrybulbtemperature dailyaveragedrybulbtemp";

const LCD: Archive = Archive {
    name: "NOAA Local Climatological Data",
    signs: &["hourlydrybulb* hourlyprecip* hourlypresentweathertype dailyaveragedrybulb* dailyprecip*"],
    also: |head| head.has("reporttype reporttpye hourlydrybulb* hourlypresentweathertype dailyaveragedrybulb*"),
    station: &["station"],
    times: &[Time::Moment("date")],
    clock: Clock::Standard,
    readings: &[
        temperature(LCD_DAILY, "").read_by(lcd_number).of_the_day(),
        temperature("hourlydrybulbtemperature", "").read_by(lcd_number),
        temperature("hourlydrybulbtempf", "°F").read_by(lcd_number),
        temperature("hourlydrybulbtempc", "°C").read_by(lcd_number),
        rain("dailyprecipitation dailyprecip", "").read_by(lcd_number).of_the_day(),
        rain("hourlyprecipitation hourlyprecip", "").read_by(lcd_number),
        snow("dailysnowdepth", "").read_by(lcd_number).of_the_day(),
        thunder("hourlypresentweathertype hourlyprsentweathertype dailyweather", codes::metar_groups),
    ],
    rain: Rain::SinceRoutine,
    silence: Silence::IfAnyWeather,
    // The first version has whole °F, and the second has °C with a decimal.
    system: Some(Inference {
        clues: &["hourlydrybulbtemperature dailyaveragedrybulbtemperature dailymaximumdrybulbtemperature"],
        decide: |digits| Some(if digits[0].has_fraction { System::Metric } else { System::Imperial }),
        is_required: false,
        snow: "mm",
    }),
    left_out: Some(("reporttype reporttpye", &["SOM"])),
    ..WEATHER
};

/// `s` follows a suspect value, and `*` stands for one that is missing.
fn lcd_number(text: &str) -> Cell {
    match text {
        "*" => Cell::Missing,
        _ if text.ends_with('s') => Cell::Suspect,
        _ => number(text.trim_end_matches('*')),
    }
}

const USCRN: Archive = Archive {
    name: "NOAA USCRN",
    signs: &["wbanno"],
    also: |head| head.has("utctime") || !head.has("lsttime"),
    station: &["wbanno"],
    times: &[Time::DayAndClock("utcdate", "utctime"), Time::Day("lstdate")],
    clock: Clock::Utc,
    readings: &[
        temperature("tdailyavg tdailymean thravg tcalc airtemperature", "°C").gaps(&[-99.0]),
        rain("pdailycalc pcalc precipitation", "mm").gaps(&[-99.0]),
    ],
    ..WEATHER
};

const DAILY: &str = "WBANNO LST_DATE CRX_VN LONGITUDE LATITUDE T_DAILY_MAX T_DAILY_MIN T_DAILY_MEAN T_DAILY_AVG
    P_DAILY_CALC SOLARAD_DAILY SUR_TEMP_DAILY_TYPE SUR_TEMP_DAILY_MAX SUR_TEMP_DAILY_MIN SUR_TEMP_DAILY_AVG
    RH_DAILY_MAX RH_DAILY_MIN RH_DAILY_AVG SOIL_MOISTURE_5_DAILY SOIL_MOISTURE_10_DAILY SOIL_MOISTURE_20_DAILY
    SOIL_MOISTURE_50_DAILY SOIL_MOISTURE_100_DAILY SOIL_TEMP_5_DAILY SOIL_TEMP_10_DAILY SOIL_TEMP_20_DAILY
    SOIL_TEMP_50_DAILY SOIL_TEMP_100_DAILY";
const HOURLY: &str = "WBANNO UTC_DATE UTC_TIME LST_DATE LST_TIME CRX_VN LONGITUDE LATITUDE T_CALC T_HR_AVG T_MAX T_MIN
    P_CALC SOLARAD SOLARAD_FLAG SOLARAD_MAX SOLARAD_MAX_FLAG SOLARAD_MIN SOLARAD_MIN_FLAG SUR_TEMP_TYPE SUR_TEMP
    SUR_TEMP_FLAG SUR_TEMP_MAX SUR_TEMP_MAX_FLAG SUR_TEMP_MIN SUR_TEMP_MIN_FLAG RH_HR_AVG RH_HR_AVG_FLAG
    SOIL_MOISTURE_5 SOIL_MOISTURE_10 SOIL_MOISTURE_20 SOIL_MOISTURE_50 SOIL_MOISTURE_100 SOIL_TEMP_5 SOIL_TEMP_10
    SOIL_TEMP_20 SOIL_TEMP_50 SOIL_TEMP_100";
const SUBHOURLY: &str = "WBANNO UTC_DATE UTC_TIME LST_DATE LST_TIME CRX_VN LONGITUDE LATITUDE AIR_TEMPERATURE
    PRECIPITATION SOLAR_RADIATION SR_FLAG SURFACE_TEMPERATURE ST_TYPE ST_FLAG RELATIVE_HUMIDITY RH_FLAG
    SOIL_MOISTURE_5 SOIL_TEMPERATURE_5 WETNESS WET_FLAG WIND_1_5 WIND_FLAG";

/// The columns of a USCRN file as NOAA publishes it, without a header.
fn uscrn_names(row: &Record, _: &Head) -> Option<String> {
    let (station, date) = (row.cell(0), row.cell(1));
    let starts_right = all_digits(station) && station.len() <= 5 && all_digits(date) && date.len() == 8;
    let fits = |names: &&str| starts_right && names.split_whitespace().count() == row.width();
    [DAILY, HOURLY, SUBHOURLY].into_iter().find(fits).map(Into::into)
}

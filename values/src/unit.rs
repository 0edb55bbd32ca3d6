//! Units as files spell them, and conversion to those of the tables.

use groundwatch_schemas::{Column, Unit};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Resistance,
    Resistivity,
    Temperature,
    Fraction,
    Length,
    Angle,
    Time,
    Rate,
    Current,
    CurrentDensity,
    PerArea,
    PerLength,
}

/// A unit. A number in it is `(number + offset) * factor` in the dimension's base unit.
#[derive(Debug, PartialEq)]
pub struct Measure {
    pub dimension: Dimension,
    pub symbol: &'static str,
    factor: f64,
    offset: f64,
    /// A conductivity, which is `factor / number` as a resistivity.
    reciprocal: bool,
    /// Spellings as [`normalised`] leaves them, with spaces between.
    spellings: &'static str,
}

const fn measure(dimension: Dimension, symbol: &'static str, factor: f64, spellings: &'static str) -> Measure {
    Measure { dimension, symbol, factor, offset: 0.0, reciprocal: false, spellings }
}

const fn conductivity(symbol: &'static str, factor: f64, spellings: &'static str) -> Measure {
    Measure { reciprocal: true, ..measure(Dimension::Resistivity, symbol, factor, spellings) }
}

const YEAR_S: f64 = 8760.0 * 3600.0;

static MEASURES: &[Measure] = {
    use Dimension::*;
    &[
        measure(Resistance, "Ω", 1.0, "ω ohm ohms ом om"),
        measure(Resistance, "mΩ", 1e-3, "mω mohm milliohm milliohms мом"),
        measure(Resistance, "kΩ", 1e3, "kω kohm kohms kiloohm ком"),
        measure(Resistance, "MΩ", 1e6, "megaω megaohm megohm megaом"),
        measure(Resistivity, "Ω·m", 1.0, "ωm ohmm ohmmetre ohmmeter омм"),
        measure(Resistivity, "Ω·cm", 0.01, "ωcm ohmcm омсм"),
        measure(Resistivity, "kΩ·m", 1e3, "kωm kohmm комм"),
        conductivity("dS/m", 10.0, "ds/m dsm1 ms/cm дсм/м"),
        conductivity("S/m", 1.0, "s/m"),
        conductivity("mS/m", 1e3, "ms/m"),
        conductivity("µS/cm", 1e4, "µs/cm μs/cm us/cm"),
        measure(Temperature, "°C", 1.0, "c с ℃ cel celsius oc"),
        Measure { offset: -32.0, ..measure(Temperature, "°F", 5.0 / 9.0, "f ℉ fahrenheit") },
        Measure { offset: -273.15, ..measure(Temperature, "K", 1.0, "k к kelvin") },
        measure(Temperature, "0.1°C", 0.1, "01c"),
        measure(Fraction, "m³/m³", 1.0, "m3/m3 m3m3 cm3/cm3 м3/м3 fraction v/v vwc wfv /"),
        measure(Fraction, "%", 0.01, "% percent pct vol% %vol %vwc /100"),
        measure(Length, "mm", 1e-3, "mm мм millimetre millimetres millimeter millimeters mm/day mm/d mm/hour"),
        measure(Length, "cm", 0.01, "cm см centimetre centimetres centimeter centimeters"),
        measure(Length, "m", 1.0, "m м metre metres meter meters метр метрів метров метри метры"),
        measure(Length, "km", 1e3, "km км kilometre kilometres kilometer kilometers"),
        measure(Length, "in", 0.0254, "in inch inches \" дюйм дюйми дюймы"),
        measure(Length, "ft", 0.3048, "ft foot feet фут"),
        measure(Length, "mi", 1609.344, "mi mile miles миль милі мили"),
        measure(Length, "0.1mm", 1e-4, "01mm"),
        measure(Angle, "°", 1.0, "° n e north east сш вд пнш схд decimal dd wgs84"),
        measure(Angle, "°S", -1.0, "s south юш пдш"),
        measure(Angle, "°W", -1.0, "w west зд зхд"),
        measure(
            Time,
            "h",
            3600.0,
            "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore godz hod uur saat ч час часа часов часы г год годин години година",
        ),
        measure(
            Time,
            "min",
            60.0,
            "m min mins minute minutes minuten minuto minutos minuti minut dk м мин минут минуты минута хв хвилин хвилини хвилина",
        ),
        measure(Time, "s", 1.0, "s sec secs second seconds с сек секунд секунды секунди"),
        measure(
            Time,
            "d",
            86_400.0,
            "d day days tag tage jour jours día días dia dias giorno giorni dzień dni gün dag dagen д дн день дня дней дні днів діб доба доби сут суток",
        ),
        measure(Time, "weeks", 604_800.0, "w week weeks нед тиж"),
        measure(Time, "years", YEAR_S, "y yr year years лет років роки рік"),
        measure(Rate, "1/h", 1.0 / 3600.0, "1/h /h perh perhour 1/ч 1/год"),
        measure(Rate, "1/year", 1.0 / YEAR_S, "1/year 1/yr /year peryear 1/рік"),
        measure(Rate, "1/s", 1.0, "1/s /s pers 1/с"),
        measure(Current, "A", 1.0, "a а amp amps"),
        measure(Current, "mA", 1e-3, "ma ма"),
        measure(Current, "kA", 1e3, "ka ка kiloamps"),
        measure(CurrentDensity, "A/m²", 1.0, "a/m2 am2 а/м2"),
        measure(CurrentDensity, "mA/m²", 1e-3, "ma/m2 mam2 ма/м2"),
        measure(PerArea, "1/km²", 1.0, "1/km2 /km2 perkm2 1/км2"),
        measure(PerLength, "1/km", 1.0, "1/km /km perkm 1/км"),
    ]
};

fn normalised(text: &str) -> String {
    // Only the letter's case tells a megohm from a milliohm.
    let text = match text.trim().strip_prefix(['M', 'М']) {
        Some(ohm @ ("Ω" | "\u{2126}" | "Ohm" | "Ом")) => format!("mega{ohm}"),
        _ => text.into(),
    };
    let lower = text.to_lowercase().replace('²', "2").replace('³', "3");
    let bare: String = lower.chars().filter(|c| !c.is_whitespace() && !"._-·⋅*×^°º()[]".contains(*c)).collect();
    match ["degrees", "degree", "deg", "град"].iter().find_map(|word| bare.strip_prefix(word)) {
        Some("") => "°".into(),
        Some(scale) => scale.into(),
        None if bare.is_empty() && lower.contains(['°', 'º']) => "°".into(),
        None => bare,
    }
}

fn spelt(text: &str) -> impl Iterator<Item = &'static Measure> {
    let text = normalised(text);
    MEASURES.iter().filter(move |measure| measure.spellings.split(' ').any(|spelling| spelling == text))
}

pub fn find(dimension: Dimension, text: &str) -> Option<&'static Measure> {
    spelt(text).find(|measure| measure.dimension == dimension)
}

pub fn is_unit(text: &str) -> bool {
    text.len() <= 32 && spelt(text).next().is_some()
}

/// Whether text is a degree sign or the word, which names no scale.
pub fn is_bare_degree(text: &str) -> bool {
    normalised(text) == "°"
}

pub fn symbols(dimension: Dimension) -> String {
    let symbols: Vec<_> = MEASURES.iter().filter(|m| m.dimension == dimension).map(|m| m.symbol).collect();
    symbols.join(", ")
}

/// The unit that a column is stored in. A plain number between 0 and 1 is a fraction, so that percentages convert.
pub fn native(column: &Column) -> Option<&'static Measure> {
    let symbol = match column.unit {
        Unit::None if column.range.is_some_and(|(_, greatest)| greatest <= 1.0) => Unit::VolumeFraction.symbol(),
        unit => unit.symbol(),
    };
    MEASURES.iter().find(|measure| measure.symbol == symbol)
}

/// From a named unit to the one that a column is stored in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conversion {
    from: &'static Measure,
    to: &'static Measure,
}

impl Conversion {
    /// The error says which units the column takes.
    pub fn new(name: &str, column: &Column) -> Result<Self, String> {
        let to = native(column).ok_or("it has no unit")?;
        let unknown = || format!("the unit \"{name:.20}\" is not one of {}", symbols(to.dimension));
        Ok(Self { from: find(to.dimension, name).ok_or_else(unknown)?, to })
    }

    /// `None` for a conductivity of zero, which has no resistivity.
    pub fn apply(self, number: f64) -> Option<f64> {
        self.from.convert(number, self.to)
    }
}

impl Measure {
    /// A number of this unit in another of the same dimension. A conductivity of zero has no resistivity.
    pub fn convert(&self, number: f64, to: &Self) -> Option<f64> {
        if std::ptr::eq(self, to) {
            return Some(number);
        }
        if self.reciprocal && number == 0.0 {
            return None;
        }
        let base = if self.reciprocal { self.factor / number } else { (number + self.offset) * self.factor };
        Some(tidy(base / to.factor))
    }
}

/// Rounds to 12 digits, so that 35 cm is the same key as a typed 0.35 m.
pub fn tidy(number: f64) -> f64 {
    let decimals = 11.0 - number.abs().log10().floor();
    if !(0.0..=22.0).contains(&decimals) {
        return number;
    }
    let scale = 10f64.powi(decimals as i32);
    (number * scale).round() / scale
}

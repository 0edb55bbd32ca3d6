//! Other headers that mean a column, the likeliest first.
//!
//! Case, spacing, punctuation and a unit are not compared, and a column's name without its unit needs no entry.

pub(super) const NODE_ID: &[&str] = &[
    "node",
    "site",
    "site id",
    "код вузла",
    "код узла",
    "вузол",
    "узел",
    "об'єкт",
    "объект",
    "asset",
    "asset id",
    "host",
    "node name",
    "site name",
    "назва вузла",
];
/// Only in the list of nodes is a bare `id` the node's; in a log it is the row's.
pub(super) const LISTED_NODE: &[&str] = &[
    "node",
    "site id",
    "код вузла",
    "код узла",
    "asset id",
    "id",
    "site",
    "вузол",
    "узел",
    "об'єкт",
    "объект",
    "asset",
    "host",
    "node name",
    "site name",
    "назва вузла",
    "name",
    "назва",
    "название",
];
pub(super) const REGION: &[&str] =
    &["oblast", "area", "district", "регіон", "область", "район", "філія", "регион", "филиал"];
pub(super) const STATION_ID: &[&str] =
    &["station", "weather station", "station name", "метеостанція", "станція", "метеостанция", "станция"];
pub(super) const LAT: &[&str] = &["latitude", "широта"];
pub(super) const LON: &[&str] = &["longitude", "lng", "long", "довгота", "долгота"];
pub(super) const INSTALLED_ON: &[&str] = &[
    "installation date",
    "install date",
    "commissioned",
    "commissioning date",
    "in service since",
    "дата встановлення",
    "дата введення",
    "дата введення в експлуатацію",
    "введено в експлуатацію",
    "дата установки",
    "дата ввода",
    "дата ввода в эксплуатацию",
];
pub(super) const RETIRED_ON: &[&str] =
    &["retirement date", "decommissioned", "дата виведення", "дата демонтажу", "дата вывода", "дата демонтажа"];
pub(super) const NORM: &[&str] = &["resistance limit", "limit", "норма", "норма опору", "норма сопротивления"];
pub(super) const SOIL: &[&str] = &["soil type", "ґрунт", "грунт", "тип ґрунту", "тип грунту", "тип грунта", "почва"];
pub(super) const RESISTIVITY: &[&str] = &[
    "soil resistivity",
    "resistivity",
    "питомий опір",
    "питомий опір ґрунту",
    "удельное сопротивление",
    "удельное сопротивление грунта",
];
pub(super) const MATERIAL: &[&str] = &["electrode material", "матеріал", "материал"];
pub(super) const ROD_LENGTH: &[&str] =
    &["electrode length", "довжина стрижня", "довжина електрода", "длина стержня", "длина электрода"];
pub(super) const DIAMETER: &[&str] =
    &["rod diameter", "electrode diameter", "diameter", "діаметр", "діаметр стрижня", "диаметр", "диаметр стержня"];
pub(super) const ROD_COUNT: &[&str] = &["rods", "number of rods", "кількість стрижнів", "количество стержней"];
pub(super) const VISITED_ON: &[&str] = &["visit date", "date", "дата огляду", "дата осмотра", "дата"];
pub(super) const RENEWED: &[&str] = &["replaced", "замінено", "заміна", "заменен", "замена"];
pub(super) const LINE_ID: &[&str] = &[
    "line",
    "link id",
    "код лінії",
    "код линии",
    "id",
    "link",
    "span",
    "лінія",
    "ділянка",
    "линия",
    "участок",
    "line name",
    "name",
    "назва",
    "название",
];
pub(super) const LENGTH: &[&str] = &[
    "line length",
    "cable length",
    "route length",
    "distance",
    "довжина",
    "довжина лінії",
    "протяжність",
    "длина",
    "длина линии",
    "протяженность",
];
pub(super) const CABLE_TYPE: &[&str] = &["cable", "тип кабелю", "кабель", "тип кабеля"];
pub(super) const FROM_NODE: &[&str] =
    &["from", "source", "node a", "a end", "від", "від вузла", "початковий вузол", "от", "от узла", "начальный узел"];
pub(super) const TO_NODE: &[&str] =
    &["to", "target", "node b", "b end", "z end", "до", "до вузла", "кінцевий вузол", "до узла", "конечный узел"];
pub(super) const RISK_GROUP: &[&str] = &["srlg", "група ризику", "группа риска"];
pub(super) const AVAILABILITY: &[&str] =
    &["коефіцієнт готовності", "готовність", "коэффициент готовности", "готовность"];
pub(super) const INCIDENT_ID: &[&str] = &[
    "incident",
    "incident number",
    "ticket",
    "ticket id",
    "ticket number",
    "issue key",
    "event id",
    "outage id",
    "id",
    "номер інциденту",
    "номер заявки",
    "номер аварії",
    "інцидент",
    "номер инцидента",
    "номер аварии",
    "инцидент",
];
pub(super) const ASSET_ID: &[&str] = &[
    "host",
    "host name",
    "configuration item",
    "cmdb_ci",
    "affected ci",
    "node id",
    "line id",
    "node",
    "line",
    "site",
    "device",
    "об'єкт",
    "вузол",
    "лінія",
    "вузол мережі",
    "объект",
    "узел",
    "линия",
    "узел сети",
];
pub(super) const STARTED_AT: &[&str] = &[
    "start time",
    "outage start",
    "begin",
    "down at",
    "opened at",
    "opened",
    "open time",
    "created at",
    "created",
    "sys_created_on",
    "початок",
    "час початку",
    "початок аварії",
    "час виникнення",
    "начало",
    "время начала",
    "начало аварии",
    "время возникновения",
    "timestamp",
    "date time",
    "time",
    "date",
    "дата і час",
    "дата та час",
    "дата и время",
    "час",
    "время",
    "дата",
];
pub(super) const RESTORED_AT: &[&str] = &[
    "restoration time",
    "restore time",
    "recovery time",
    "outage restoration",
    "outage end",
    "end time",
    "ended at",
    "ended",
    "finish",
    "up at",
    "resolved at",
    "resolved",
    "resolution date",
    "відновлено",
    "час відновлення",
    "кінець",
    "час закінчення",
    "восстановлено",
    "время восстановления",
    "восстановление",
    "конец",
    "окончание",
    "время окончания",
    "closed at",
    "closed",
];
pub(super) const REPAIRED_AT: &[&str] = &[
    "repair time",
    "fixed at",
    "відремонтовано",
    "час усунення",
    "усунено",
    "дата ремонту",
    "отремонтировано",
    "время устранения",
    "устранено",
    "дата ремонта",
];
pub(super) const OUTAGE: &[&str] =
    &["service lost", "loss of service", "втрата зв'язку", "перерва зв'язку", "потеря связи", "перерыв связи"];
pub(super) const PLANNED: &[&str] =
    &["planned work", "scheduled", "планова", "плановий", "планові роботи", "плановая", "плановый", "плановые работы"];
pub(super) const CAUSE: &[&str] = &[
    "root cause",
    "reason",
    "cause category",
    "причина",
    "problem",
    "проблема",
    "short description",
    "summary",
    "description",
    "опис",
    "описание",
];
pub(super) const TS: &[&str] = &[
    "timestamp",
    "date time",
    "date and time",
    "measured at",
    "reading time",
    "measurement time",
    "observed at",
    "local time",
    "time",
    "date",
    "day",
    "дата і час",
    "дата та час",
    "дата час",
    "дата и время",
    "дата время",
    "дата вимірювання",
    "дата измерения",
    "час",
    "время",
    "дата",
];
pub(super) const RESISTANCE: &[&str] = &[
    "grounding resistance",
    "ground resistance",
    "earth resistance",
    "earthing resistance",
    "опір",
    "опір заземлення",
    "сопротивление",
    "сопротивление заземления",
    "r",
    "ohm",
    "ohms",
];
pub(super) const OPEN_CIRCUIT: &[&str] = &["open", "обрив", "обрыв"];
pub(super) const SOIL_TEMP: &[&str] = &[
    "soil temperature",
    "soil temp",
    "температура ґрунту",
    "температура грунту",
    "температура грунта",
    "температура почвы",
];
pub(super) const PROBE_TEMP: &[&str] = &[
    "soil temperature",
    "soil temp",
    "температура ґрунту",
    "температура грунту",
    "температура грунта",
    "температура почвы",
    "temperature",
    "температура",
];
pub(super) const MOISTURE: &[&str] = &[
    "soil moisture",
    "moisture",
    "vwc",
    "вологість ґрунту",
    "вологість грунту",
    "влажность грунта",
    "влажность почвы",
];
pub(super) const METHOD: &[&str] = &["метод", "спосіб", "способ"];
pub(super) const AIR_TEMP: &[&str] = &[
    "air temperature",
    "avg air temp",
    "mean temperature",
    "mean temp",
    "avg temp",
    "average temperature",
    "air t",
    "air tc",
    "air tf",
    "t air",
    "t air c",
    "temp air",
    "temp 2m avg",
    "температура повітря",
    "температура воздуха",
    "temperature",
    "temp",
    "температура",
    "tavg",
    "tmean",
    "ta",
    "t",
];
pub(super) const PRECIP: &[&str] = &[
    "precipitation",
    "total precipitation",
    "total precip",
    "prcp",
    "rainfall",
    "rain",
    "опади",
    "кількість опадів",
    "осадки",
    "количество осадков",
];
pub(super) const SNOW_DEPTH: &[&str] =
    &["snow cover", "snow on ground", "snow on grnd", "висота снігу", "сніговий покрив", "высота снега", "снежный покров", "высота снежного покрова"];
pub(super) const THUNDER: &[&str] = &["thunderstorm", "гроза"];
pub(super) const STRIKES: &[&str] = &["strike density", "lightning density", "щільність блискавок", "плотность молний"];
pub(super) const DEPTH: &[&str] = &["probe depth", "глибина", "глубина"];
pub(super) const NAME: &[&str] = &["site name", "node name", "назва вузла", "назва", "название"];
pub(super) const ADDRESS: &[&str] = &["site address", "street address", "physical address", "адреса", "адрес"];
pub(super) const STATUS: &[&str] = &["state", "incident state", "статус", "стан", "состояние"];

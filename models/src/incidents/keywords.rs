//! The built-in keywords for causes, separated by commas. A keyword is whole words, or a stem if it ends in `*`.

use super::CauseClass;

/// The first list with a match decides. Root causes come before what they break: "lightning took out the power supply"
/// is lightning.
pub(super) const CLASSES: &[(CauseClass, &str)] = &[
    // Terms of the trade that borrow a word from another class.
    (
        CauseClass::Equipment,
        "broadcast storm*, packet storm*, signalling storm*, signaling storm*, alarm storm*, arp storm*, spanning tree,
         packet flood*, mac flood*, syn flood*",
    ),
    (
        CauseClass::Lightning,
        "lightning*, thunder*, electrical storm*, блискав*, гроз*, молни*, blitz*, gewitter*, foudre, rayo, rayos,
         raio, raios, descarga atmosf*, fulmin*, piorun*",
    ),
    (
        CauseClass::Vandalism,
        "vandal*, theft*, thief, thieves, stole*, sabotag*, arson*, intentional attack*, malicious*, deliberate*,
         burglar*, broken into, tamper*, gunshot*, gunfire, shotgun, bullet, bullets, вандал*, крадіж*, краж*,
         хищен*, викраден*, диверс*, diebstahl*, kabeldiebstahl*, robo, roubo, furto, kradzie*, wandal*",
    ),
    (
        CauseClass::Rodents,
        "rodent*, rat, rats, mouse*, mice, squirrel*, gopher*, mole, moles, vole, voles, marten*, beaver*, гризун*,
         грызун*, щур*, крыс*, миші*, мыши*, nagetier*, marder*, rongeur*, roedor*, gryzo*",
    ),
    (
        CauseClass::GroundMovement,
        "ground movement*, soil movement*, earth movement*, landslide*, landslip*, mudslide*, rockslide*, snowslide*,
         slide, slides, rockfall*, rock fall*, avalanche*, subsidence*, sinkhole*, earthquake*, seismic, erosion*,
         frost heave*, washout*, washed out, зсув*, оползен*, оползн*, просіданн*, просадк*, землетр*, лавин*, обвал*,
         erdrutsch*, glissement de terrain, deslizamiento*, deslizamento*, osuwisk*",
    ),
    (
        CauseClass::Digging,
        "dig, digs, digg*, dug, excavat*, backhoe*, bulldozer*, grader, trench*, plough*, plow*, drilling*, boring,
         directional drill*, directional bore*, auger*, piling, construction*, roadwork*, road work*, earthwork*,
         civil work*, street work*, dredg*, землян*, екскаватор*, экскаватор*, розкоп*, раскоп*, будівельн*, строительн*,
         bagger*, tiefbau*, bauarbeit*, pelleteuse*, terrassement*, escava*, kopark*",
    ),
    (
        CauseClass::Vehicle,
        "vehic*, car, cars, truck, trucks, lorry, lorries, van, tractor*, trailer, crane, forklift*, motorist*, mva,
         traffic accident*, road accident*, traffic collision*, high load, oversize load, derail*, aircraft, anchor,
         ship, vessel, trawler*, дтп, автомоб*, автотранспорт*, вантажівк*, грузовик*, трактор*, наїзд*, наезд*,
         fahrzeug*, verkehrsunfall*, lkw, véhicule*, vehículo*, veículo*, camion*, camión, pojazd*",
    ),
    (
        CauseClass::Animals,
        "animal*, wildlife, bird, birds, woodpecker*, crow, crows, raven*, eagle*, stork*, goose, geese, nest, nests,
         nesting, snake*, raccoon*, possum*, opossum*, monkey*, bear, bears, deer, moose, cattle, cow, cows, livestock,
         dog, dogs, shark*, insect*, ant, ants, termite*, wasp*, bees, тварин*, животн*, птах*, птиц*, лелек*, vogel*,
         vögel*, oiseau*, pájaro*, zwierz*, ptak*",
    ),
    (
        CauseClass::Fire,
        "fire, fires, wildfire*, bushfire*, brushfire*, blaze, flames, grass burning, explosion*, пожеж*, пожар*,
         загорян*, возгоран*, feuer, waldbrand*, kabelbrand*, incendi*, incêndio*, pożar*",
    ),
    (
        CauseClass::Trees,
        "tree, trees, treefall*, vegetation*, foliage, limb, limbs, branches, fallen branch, falling branch,
         broken branch, branch fell, branch on, branch across, branch contact*, дерево*, дерева*, дерев,
         деревь*, гілк*, ветк*, baum, bäume, arbre*, árbol*, árvore*, drzew*",
    ),
    (
        CauseClass::Storm,
        "storm*, windstorm*, snowstorm*, rainstorm*, hailstorm*, sandstorm*, weather*, wind, winds, gale, gales, gust*,
         hurricane*, typhoon*, cyclone*, tornado*, blizzard*, snow, snowfall*, ice, icing, sleet, hail, rain, rains,
         rainfall*, flood*, буря, бурі, бури, буревій*, ураган*, шторм*, шквал*, вітер, вітр*, ветер, ветр*, негод*,
         непогод*, ожелед*, гололед*, гололёд*, обледен*, снігопад*, снегопад*, повін*, повен*, паводо*, паводк*,
         наводнен*, злива, ливень, sturm*, unwetter*, hochwasser*, tempête*, inondation*, tormenta*, inundaci*,
         tempestade*, wichur*",
    ),
    (CauseClass::Equipment, "optical power, rx power, tx power, receive power, transmit power, power amplifier*"),
    (
        CauseClass::Power,
        "power*, mains, blackout*, brownout*, batter*, generator*, genset*, ups, psu, rectifier*, inverter*,
         electricity*, electrical supply, grid, utility outage*, utility fail*, load shed*, loadshed*, substation*,
         transformer*, transmission circuit*, breaker*, fuse, fuses, voltage*, overvoltage*, undervoltage*, ac fail*,
         dc fail*, fuel, diesel, живлен*, питани*, електроживл*, электропитан*, електропостач*, электроснаб*,
         електроенерг*, электроэнерг*, знеструм*, обесточ*, акумулятор*, аккумулятор*, акб, дбж, ибп, stromausfall*,
         netzausfall*, électri*, energía, energia, zasilan*",
    ),
    (
        CauseClass::Equipment,
        "equipment*, hardware*, software*, firmware*, card, cards, linecard*, module*, transceiver*, transponder*, sfp,
         qsfp, amplifier*, router*, switch, switches, multiplexer*, modem*, olt, dslam, antenna*, laser*, fan, fans,
         cooling, air condition*, hvac, overheat*, connector*, patch cord*, splice, splices, closure, joint, insulator*,
         conductor*, wire, wires, pole, poles, cable fault*, fibre fault*, fiber fault*, faulty, defect*, malfunction*,
         corrosion, corroded, wear, worn, ageing, aging, deteriorat*, water ingress, обладнан*, оборудован*, апарат*,
         аппарат*, муфт*, несправн*, неисправн*, defekt*, gerät*, matériel*, équipement*, equipo*, equipamento*, sprzęt*",
    ),
    (
        CauseClass::Unknown,
        "unknown*, undetermined*, unidentified, unspecified, unclear, unexplained, investigat*, no known, not known,
         no cause, no fault found, not found, not determined, not identified, not specified, not stated, not given,
         not available, to be determined, to be confirmed, being assessed, under assessment, under review, pending, tbd,
         tbc, tba, nff, n a, none, null, невідом*, неизвест*, не встановлен*, не установлен*, з ясову*, выясня*,
         unbekannt*, inconnu*, desconocid*, desconhecid*, nieznan*",
    ),
];

/// These say that work was planned.
pub(super) const PLANNED: &str =
    "planned, preplanned, scheduled, prearranged, pre arranged, maintenance window*, change window*, routine maintenance,
     preventive maintenance, preventative maintenance, approved change*, планов*, запланован*, запланирован*,
     регламентн*, профілактичн*, профилактич*, ппр, geplant*, planmäßig*, programmé*, planifié*, programad*,
     planificad*, programmat*, planowan*, planowe, planowy, planowa";

/// These say so only as the whole text: "poor maintenance" does not.
pub(super) const PLANNED_ALONE: &str =
    "maintenance, maintenance work, maintenance works, wartung, wartungsarbeiten, mantenimiento, manutenção,
     профілактика, технічне обслуговування, техническое обслуживание";

/// These say that it was not planned after all, or did not go as planned.
pub(super) const UNPLANNED: &str =
    "unplanned, unscheduled, unexpected*, unannounced, emergency, overr*, over ran, ran over, exceed*, went wrong,
     error*, mistake*, accident*, caused, missed, overdue, позапланов*, внепланов*, непланов*, аварі*, авари*, помилк*,
     ошибк*, ungeplant*";

/// Ahead of the planned work, these make it the setting of a failure, or what follows from one.
pub(super) const CIRCUMSTANCES: &str =
    "during, after, following, before, outside, beyond, despite, while, no, without, fail*, fault*, damag*, cut,
     broke*, під час, після, во время, после, während, nach, pendant, après, durante";

/// With an outside cause such as digging, these say that somebody else's planned work did harm.
pub(super) const HARM: &str = "cut, damag*, hit, struck, sever*, пошкод*, повре*, обрив*, обрыв*, порив*, порыв*";

/// A keyword does not count after one of these.
pub(super) const NEGATIONS: &[&str] = &["not", "non", "un", "не", "поза", "вне", "nicht", "não", "nie"];

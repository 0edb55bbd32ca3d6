use proptest::prelude::*;

use super::faulty::FaultyDisk;
use super::*;

fn group(payloads: &[Vec<u8>]) -> Group {
    let mut group = Group::default();
    payloads.iter().for_each(|payload| group.push(&Message::new("t", payload, 1)));
    group
}

/// A disk with one segment of these payloads, and the segment's name.
fn written(payloads: &[Vec<u8>]) -> (FaultyDisk, String) {
    let disk = FaultyDisk::default();
    Journal::open(Arc::new(disk.clone())).unwrap().append(&mut group(payloads)).unwrap();
    let name = disk.list().unwrap().remove(0);
    (disk, name)
}

/// The journal, its payloads, and how many messages each damaged stretch cost.
fn recovered(disk: &FaultyDisk, committed: i64) -> (Journal, Vec<Vec<u8>>, Vec<i64>) {
    let (mut journal, mut payloads, mut lost) = (Journal::open(Arc::new(disk.clone())).unwrap(), vec![], vec![]);
    let mut visit = |entry: Entry<'_>| match entry {
        Entry::Message(_, message) => payloads.push(message.payload.to_vec()),
        Entry::Damage(damage) => lost.push(damage.lost_messages),
    };
    while journal.recover_next(Position(committed), &mut visit).unwrap() {}
    (journal, payloads, lost)
}

fn payloads() -> impl Strategy<Value = Vec<Vec<u8>>> {
    prop::collection::vec(prop::collection::vec(any::<u8>(), 0..60), 2..8)
}

/// Where each record ends: 36 bytes of header, one of topic, and the payload.
fn ends(payloads: &[Vec<u8>]) -> Vec<usize> {
    (1..=payloads.len()).map(|count| payloads[..count].iter().map(|payload| 37 + payload.len()).sum()).collect()
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn a_tail_cut_anywhere_keeps_the_whole_records(payloads in payloads(), cut: prop::sample::Index, zeros in 0..30_usize) {
        let (disk, name) = written(&payloads);
        let mut bytes = disk.read(&name).unwrap();
        let (original, cut) = (bytes.clone(), cut.index(bytes.len()));
        bytes.truncate(cut);
        bytes.resize(cut + zeros, 0);
        disk.save(&name, &bytes).unwrap();
        let whole = ends(&payloads).into_iter().filter(|&end| bytes.starts_with(&original[..end])).count();

        let (mut journal, found, lost) = recovered(&disk, 0);
        prop_assert_eq!((found.as_slice(), lost.len()), (&payloads[..whole], 0));
        // The torn bytes must not look like damage once there are records after them.
        journal.append(&mut group(&[b"later".into()])).unwrap();
        let (_, found, lost) = recovered(&disk, 0);
        prop_assert_eq!((found.len(), lost.len()), (whole + 1, 0));
    }

    #[test]
    fn a_flipped_bit_costs_one_record_and_is_kept(payloads in payloads(), place: prop::sample::Index, bit in 0..8_u8) {
        let (disk, name) = written(&payloads);
        let (mut bytes, ends) = (disk.read(&name).unwrap(), ends(&payloads));
        let place = place.index(ends[ends.len() - 2]);
        bytes[place] ^= 1 << bit;
        disk.save(&name, &bytes).unwrap();

        let mut expected = payloads.clone();
        expected.remove(ends.iter().position(|&end| place < end).unwrap());
        let (_, found, lost) = recovered(&disk, 0);
        prop_assert_eq!((found, lost), (expected, vec![1]));
        prop_assert_eq!(disk.read(&format!("damaged-{name}")).unwrap(), bytes);
    }
}

#[test]
fn an_emptied_segment_before_others_is_damage() {
    let (disk, name) = written(&[b"a".into(), b"b".into()]);
    recovered(&disk, 0).0.append(&mut group(&[b"c".into()])).unwrap();
    disk.save(&name, b"").unwrap();
    let (_, found, lost) = recovered(&disk, 0);
    assert_eq!((found, lost), (vec![b"c".to_vec()], vec![2]));
}

#[test]
fn positions_that_the_store_has_seen_are_not_used_again() {
    let (disk, name) = written(&[b"a".into(), b"b".into()]);
    disk.save(&name, b"").unwrap();
    let (mut journal, ..) = recovered(&disk, 2);
    journal.append(&mut group(&[b"c".into()])).unwrap();
    assert_eq!(journal.last(), Position(3));
}

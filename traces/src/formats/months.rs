//! The months' names, as servers write them in their machines' languages.

const ENGLISH: &[[u8; 3]] = b"janfebmaraprmayjunjulaugsepoctnovdec".as_chunks().0;

/// How each month's other names start, in Bulgarian, Czech, Danish, Dutch, Estonian, Finnish, French, German, Greek,
/// Hungarian, Indonesian, Italian, Lithuanian, Norwegian, Polish, Portuguese, Romanian, Russian, Slovak, Slovene,
/// Spanish, Swedish, Turkish and Ukrainian. Croatian is missing, since its `lip`, `srp` and `lis` are other months in
/// Polish or Czech.
const OTHERS: [&str; 12] = [
    "jän ene gen ian sty led tammi oca jaan saus янв яну січ ιαν",
    "fév fev lut úno helmi veebr vas şub фев лют φεβ",
    "mär mrz mrt maa már kov bře мар бер μαρ μάρ",
    "avr abr ápr kwi dub bal huhti nis апр кві απρ",
    "mai mei mag maj máj kvě geg touko май мая тра μαΐ μάι μαι",
    "juin giu iun jún cze čen čvn červen června kesä juuni birž haz июн юни чер ιουν ιούν",
    "juil lug iul júl lip čec čvc červenec července heinä juuli liep tem июл юли лип ιουλ ιούλ",
    "aoû aou ag avg rugp sie srp elo ağu авг сер αυγ αύγ",
    "set szep wrz zář syys rugs eyl сен сеп вер σεπ",
    "okt ott out paź paz říj loka spal eki окт жов οκτ",
    "noi lis marras lapkr kas ноя ное лис νοε νοέ",
    "déc dez dic des dets gru pro joulu ara дек гру δεκ",
];

/// The number of the month with this `name`, from 1.
#[inline]
pub fn month_named(name: &[u8]) -> Option<u64> {
    let start = name.first_chunk::<3>().map(|start| start.map(|byte| byte.to_ascii_lowercase()));
    let english = start.and_then(|start| ENGLISH.iter().position(|month| *month == start));
    let index = if name.len() == 3 && english.is_some() { english } else { in_other_language(name).or(english) };
    index.map(|index| 1 + index as u64)
}

#[cold]
fn in_other_language(name: &[u8]) -> Option<usize> {
    // What is not UTF-8 is taken for Latin-1.
    let name = str::from_utf8(name).map_or_else(|_| name.iter().copied().map(char::from).collect(), str::to_owned);
    let name = name.to_lowercase();
    let starts = OTHERS.iter().enumerate().flat_map(|(index, starts)| starts.split(' ').map(move |own| (index, own)));
    starts.filter(|(_, start)| name.starts_with(start)).max_by_key(|(_, start)| start.len()).map(|(index, _)| index)
}

/// Whether some `times` have both `lip` and `srp`. Only Croatian does, in which each is a month earlier than it is read.
pub fn are_croatian<'a>(times: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let has = |month: &[u8; 3]| {
        times.clone().any(|time| time.array_windows().any(|part: &[u8; 3]| part.eq_ignore_ascii_case(month)))
    };
    has(b"lip") && has(b"srp")
}

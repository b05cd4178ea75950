//! The names that columns, JSON keys and nginx variables go by.

use std::sync::LazyLock;

use super::column::Form::{AtEnd, Only, Plain, TimeTaken, Unit, UnitOrZero, When};
use super::column::{Column, FIELDS, Field, Form, name_hash};
use crate::CacheStatus;
use crate::hashed::ByHash;

/// Each field's names, the best first, in lower case and with nothing but letters and digits.
const USUAL: &[(Field, Form, &str)] = &[
    (Field::Time, AtEnd, "msec"),
    (
        Field::Time,
        Plain,
        "edgestarttimestamp proxytimestamp ts timestamp start timeiso8601 timelocal time datetime startutc timestampms epoch \
         unixtime eventtime starttime edgeendtimestamp requestreceivedtime reqtimesec relativeunix optime clocktime t timeunixnano",
    ),
    (Field::Date, Plain, "date day"),
    (
        Field::Host,
        Plain,
        "xhostheader hostheader clientrequesthost requesthost reqhost httphost host cshost vhost virtualhost servername \
         domain urldomain site authority propertieshostname serveraddress",
    ),
    (Field::Service, Plain, "proxyupstreamname routername upstreamname backendname bucket csbucket upstreamcluster"),
    (Field::Request, Plain, "request requestline"),
    (
        Field::Method,
        Plain,
        "method requestmethod csmethod clientrequestmethod httpmethod httprequestmethod httprequestrequestmethod \
         reqmethod proxymethod verb op operation",
    ),
    (
        Field::Url,
        Plain,
        "requesturi clientrequesturi url requesturl httprequestrequesturl propertiesrequesturi urloriginal urlfull \
         httptarget httpurl csuri uri csuristem requestpath clientrequestpath reqpath path urlpath documenturi hashedhostpathquery hashedpathquery",
    ),
    (Field::Url, Plain, VAGUE_URLS),
    (Field::Query, Plain, "csuriquery querystring querystr query args urlquery"),
    (
        Field::Status,
        Plain,
        "status scstatus edgeresponsestatus downstreamstatus statuscode responsestatus httpstatus httprequeststatus \
         responsecode httpresponsestatuscode propertieshttpstatuscode elbstatuscode response code",
    ),
    (
        Field::Size,
        Plain,
        "sccontentlen bodybytessent edgeresponsebodybytes size sizebytes bodybytes responsebodysize responsesize \
         responsebytes downstreamcontentsize httprequestresponsesize httpresponsebodybytes httpresponsebodysize \
         propertiesresponsebytes \
         bytes scbytes bytessent sentbytes edgeresponsebytes valuesize contentlength length",
    ),
    (Field::ObjectSize, Plain, "objectsize objsize"),
    (Field::Cache, When(false, CacheStatus::Passed), "cacheable"),
    (Field::Cache, When(true, CacheStatus::Revalidated), "httprequestcachevalidatedwithoriginserver"),
    (
        Field::Cache,
        Plain,
        "upstreamcachestatus cachecachestatus cachestatus xedgeresulttype responsestate handling cacheresult cache \
         xcache senthttpxcache respheaderscachestatus respheadersxcache hitmiss httprequestcachehit cachehit \
         cachehits hit",
    ),
    (Field::Cache, When(true, CacheStatus::Miss), "httprequestcachelookup"),
    (Field::Upstream, Unit(1.0), "upstreamresponsetime upstreamtime origintime targetprocessingtime urt"),
    (Field::Upstream, Unit(1.0), "upstreamheadertime uht originfbl"),
    (Field::Upstream, Unit(1e-3), "upstreamservicetime xenvoyupstreamservicetime"),
    (Field::Upstream, UnitOrZero(1e-3), "originresponsedurationms"),
    (Field::Upstream, UnitOrZero(1e-9), "originresponsetime originduration"),
    (Field::Elapsed, Unit(1.0), "requesttime rt"),
    (Field::Elapsed, TimeTaken, "timetaken propertiestimetaken"),
    (Field::Elapsed, Unit(1.0), "timetofirstbyte timefirstbyte"),
    (Field::Elapsed, Unit(1e-3), "turnaroundtimemsec"),
    (Field::Backend, Plain, "upstreamaddr upstreamstatus upstreamhost serviceaddr"),
    (Field::Backend, Only("response_sent_by_backend"), "jsonpayloadstatusdetails"),
    (Field::Range, Plain, "senthttpcontentrange contentrange httprange range csrange slicerange"),
    (Field::RangeStart, Plain, "scrangestart rangestart"),
    (Field::RangeEnd, Plain, "scrangeend rangeend"),
    (Field::Lifetime, UnitOrZero(1.0), "ttl"),
    (Field::Lifetime, Plain, "smaxage maxage maxagesec senthttpcachecontrol upstreamhttpcachecontrol cachecontrol"),
    (Field::ContentType, Plain, "senthttpcontenttype sccontenttype edgeresponsecontenttype rspcontenttype contenttype"),
    (Field::Count, Plain, "opcount"),
    (Field::SampleInterval, Plain, "sampleinterval"),
    (Field::Agent, Plain, "httpuseragent useragent clientrequestuseragent csuseragent requestheadersuseragent"),
    (
        Field::Cookie,
        Plain,
        "httpcookie cookie cscookie requestheaderscookie senthttpsetcookie upstreamhttpsetcookie setcookie \
         respheaderssetcookie responseheaderssetcookie",
    ),
    (Field::Authorization, Plain, "httpauthorization authorization requestheadersauthorization"),
];

/// Names that may as well be those of a request's id.
const VAGUE_URLS: &str = "target resource cachekey key objectid objid object obj id";

static BY_NAME: LazyLock<ByHash<Column>> = LazyLock::new(|| {
    let rows = USUAL.iter().flat_map(|(field, form, names)| names.split(' ').map(move |name| (name, *field, *form)));
    let ranked = (Column::FIRST_USUAL..).zip(rows);
    ranked.map(|(rank, (name, field, form))| (name_hash(0, name.as_bytes()), Column { field, rank, form })).collect()
});

/// The field that usually goes by `name`, whatever the user has said.
pub fn usual(name: &[u8]) -> Option<Field> {
    BY_NAME.get(&name_hash(0, name)).map(|column| column.field)
}

/// A column that the user named.
pub struct Given {
    pub column: Column,
    /// A name or a position, as typed.
    pub name: String,
    pub has_unit: bool,
}

/// The usual names, and what the user said of the fields.
pub struct Names {
    /// Those of the fields that the user did not map.
    pub usual: ByHash<Column>,
    pub given: Vec<Given>,
    /// The fields that the user mapped, or said that the log does not have.
    settled: Vec<Field>,
}

impl Names {
    pub fn new(mappings: &[(String, String)]) -> Result<Self, String> {
        let mut usual = BY_NAME.clone();
        let (mut given, mut settled) = (Vec::new(), Vec::new());
        for (rank, (field, text)) in (0..Column::FIRST_USUAL).zip(mappings) {
            let wanted = if field.eq_ignore_ascii_case("id") { "url" } else { field };
            let Some(&(_, field)) = FIELDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(wanted)) else {
                let known = FIELDS.map(|(name, _)| name).join(", ");
                return Err(format!("a column cannot be mapped to `{field}`: the fields are {known}"));
            };
            settled.push(field);
            if !text.is_empty() {
                let (name, unit) = split_unit(text, field);
                let own = usual.get(&name_hash(0, name.as_bytes())).filter(|own| own.field == field);
                let form = match (unit, own.map(|own| own.form)) {
                    (Some(unit), Some(UnitOrZero(_))) => UnitOrZero(unit),
                    (Some(unit), _) => Unit(unit),
                    (None, form) => form.unwrap_or(Plain),
                };
                given.push(Given {
                    column: Column { field, rank, form },
                    name: name.to_owned(),
                    has_unit: unit.is_some(),
                });
            }
        }
        if settled.contains(&Field::Host) && !settled.contains(&Field::Service) {
            settled.push(Field::Service);
        }
        if settled.contains(&Field::Size) && !settled.contains(&Field::ObjectSize) {
            settled.push(Field::ObjectSize);
        }
        usual.retain(|_, column| !settled.contains(&column.field));
        Ok(Self { usual, given, settled })
    }

    /// Looks no more for `field`.
    pub fn settle(&mut self, field: Field) {
        self.settled.push(field);
        self.usual.retain(|_, column| column.field != field);
    }

    /// What the column with this usual name holds.
    pub fn get(&self, name: &[u8]) -> Option<Column> {
        self.usual.get(&name_hash(0, name)).copied()
    }

    /// Whether the user has said where `field` is, or that it is nowhere.
    pub fn is_settled(&self, field: Field) -> bool {
        self.settled.contains(&field)
    }

    /// Whether the user has said that `field` is to be ignored.
    pub fn is_ignored(&self, field: Field) -> bool {
        self.is_settled(field) && self.given.iter().all(|given| given.column.field != field)
    }
}

pub fn is_vague_url(name: &str) -> bool {
    VAGUE_URLS.split(' ').any(|vague| name_hash(0, vague.as_bytes()) == name_hash(0, name.as_bytes()))
}

/// The name and the unit in `NAME:ms`. A name may have a colon of its own.
fn split_unit(text: &str, field: Field) -> (&str, Option<f64>) {
    let with_unit = text.rsplit_once(':').and_then(|(name, unit)| {
        let (_, scale) = field.units().iter().find(|(known, _)| known.eq_ignore_ascii_case(unit))?;
        Some((name, Some(*scale)))
    });
    with_unit.unwrap_or((text, None))
}

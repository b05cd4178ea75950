//! What the usual names of query parameters mean. They are compared in lower case, and `*` stands for any text.

use cacheplan_traces::query::matches;

/// Mail, advertising and analytics tools add these to links. A page's scripts read them, and its server has no need to.
const TRACKING: &str = "utm_* mtm_* pk_campaign pk_kwd pk_source pk_medium matomo_* hsa_* _hsenc _hsmi __hstc __hssc __hsfp \
    hsctatracking fbclid fb_action_ids fb_action_types fb_source fb_ref gclid gclsrc gbraid wbraid dclid gad_source \
    gad_campaignid srsltid _ga _gl msclkid twclid ttclid yclid ysclid _openstat igshid igsh li_fat_id epik rdt_cid sccid \
    irclickid mc_cid mc_eid mkt_tok _kx _ke vero_id vero_conv oly_anon_id oly_enc_id s_kwcid ef_id wickedid cjevent";

/// The signatures of CloudFront, S3, Google Cloud, Akamai and Alibaba Cloud,
const SIGNATURES: &str = "signature x-amz-signature x-goog-signature hdnts hdntl __token__ auth_key";
/// and what comes with them.
const SIGNED: &str = "expires policy key-pair-id keyname urlprefix awsaccesskeyid googleaccessid ossaccesskeyid \
    x-amz-algorithm x-amz-credential x-amz-date x-amz-expires x-amz-signedheaders x-amz-security-token \
    x-goog-algorithm x-goog-credential x-goog-date x-goog-expires x-goog-signedheaders";

/// These are often signatures, and as often say whose page is wanted.
const PERHAPS_SIGNATURES: &str = "sig sign token access_token auth hmac md5 jwt secure verify";

/// These choose a version, a part, a form or a reader. Two responses may then differ and have one size.
const CONTENT: &str = "v ver vers version *version *versionid rev revision build hash checksum etag t ts time timestamp \
    date _ cb bust cachebust* nocache rand random page *_page paged p pg offset start end from to limit count cursor \
    range bytes seg segment chunk part index seq sq frame w h width height size dpr q quality fit crop resize scale zoom \
    x y z rotate flip format fmt fm type ext lang language locale hl region country currency color colour theme style \
    variant mode view id *_id sku name file filename path url user uid s search query filter sort order tab callback \
    jsonp download dl attachment response-* preview code state nonce";

/// What a name says of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Tracking,
    Signature,
    Content,
    Unknown,
}

pub fn meaning(name: &str) -> Meaning {
    let name = name.to_ascii_lowercase();
    let lists = [
        (TRACKING, Meaning::Tracking),
        (SIGNATURES, Meaning::Signature),
        (SIGNED, Meaning::Signature),
        (CONTENT, Meaning::Content),
    ];
    let has_it = |list: &str| list.split_whitespace().any(|own| matches(own.as_bytes(), name.as_bytes()));
    lists.into_iter().find(|(list, _)| has_it(list)).map_or(Meaning::Unknown, |(_, meaning)| meaning)
}

/// Whether `name` is that of a signature, and not only of what comes with one.
pub fn is_signature_itself(name: &str) -> bool {
    SIGNATURES.split_whitespace().any(|own| own.eq_ignore_ascii_case(name))
}

/// Whether `pattern` stands for a name that a signature may have.
pub fn may_match_signature(pattern: &str) -> bool {
    let (pattern, mut names) = (
        pattern.to_ascii_lowercase(),
        [SIGNATURES, SIGNED, PERHAPS_SIGNATURES].into_iter().flat_map(str::split_whitespace),
    );
    names.any(|name| matches(pattern.as_bytes(), name.as_bytes()))
}

//! Parsing, templates and validation.

use std::io::{Write, read_to_string};

use anyhow::{Context, Result, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use serde::{Deserialize, Serialize};
use validator::Validate;

#[derive(Debug, Deserialize, Serialize, Validate)]
struct User {
    #[validate(email)]
    email: String,
    #[validate(range(min = 18))]
    age: u8,
}

pub(crate) fn run(name: &str) -> Result<String> {
    let show = |user: User| format!("{} {}", user.email, user.age);
    Ok(match name {
        "serde_json" => show(serde_json::from_str(r#"{"email": "\u00e9@b.c", "age": 36}"#)?),
        "toml" => show(toml::from_str("email = 'é@b.c'\nage = 0x24")?),
        "yaml" => show(serde_yaml_ng::from_str("email: é@b.c\nage: 36")?),
        "xml" => show(quick_xml::de::from_str("<u><email>&#233;@b.c</email><age>36</age></u>")?),
        "csv" => {
            let mut reader = csv::Reader::from_reader("age,email\n36,\"é@b.c\"".as_bytes());
            show(reader.deserialize().next().context("no row")??)
        }
        "validator" => {
            let errors = User { email: "a@b.c".into(), age: 7 }.validate().unwrap_err();
            format!("{:?}", Vec::from_iter(errors.field_errors().keys()))
        }
        "minijinja" => {
            let template = "{% for n in numbers %}{{ n * 2 }},{% endfor %}{{ name|upper }}";
            let values = minijinja::context! { numbers => vec![1, 2], name => "é" };
            minijinja::Environment::new().render_str(template, values)?
        }
        "regex" => regex::Regex::new(r"(?i)(?<word>\p{Greek}+)")?.replace("a βγ", "<$word>").into(),
        "url" => url::Url::parse("https://bücher.example/a/b")?.join("../c d")?.into(),
        "semver" => semver::VersionReq::parse("^1.2")?.matches(&"1.10.0".parse()?).to_string(),
        "base64" => BASE64_STANDARD.encode("hostel"),
        "flate2" => {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            encoder.write_all(&[b'a'; 10_000])?;
            let packed = encoder.finish()?;
            format!("{} {}", packed.len() < 100, read_to_string(GzDecoder::new(&*packed))?.len())
        }
        _ => bail!("there is no check `{name}`"),
    })
}

//! Where the broker is, and how to reach it and log in.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use rumqttc::tokio_rustls::TlsConnector;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use url::Url;

use crate::settings::{IngestSettings, Secret};
use crate::{Error, Result};

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(crate) struct Broker {
    host: String,
    port: u16,
    tls: Option<(TlsConnector, ServerName<'static>)>,
    username: Option<String>,
    password: Option<Secret>,
    password_file: Option<PathBuf>,
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}:{}", if self.tls.is_some() { "mqtts" } else { "mqtt" }, self.host, self.port)
    }
}

fn wrong<T>(words: &str) -> Result<T> {
    Err(Error::Settings(words.into()))
}

impl Broker {
    /// The brokers in the order in which they are tried.
    pub(crate) fn all(settings: &IngestSettings) -> Result<Vec<Self>> {
        let addresses = settings.broker.iter().flat_map(|list| list.split(',')).map(str::trim);
        let mut brokers: Vec<Self> = Vec::new();
        for address in addresses.filter(|address| !address.is_empty()) {
            let broker = Self::new(address, settings)?;
            if brokers.iter().all(|other| other.to_string() != broker.to_string()) {
                brokers.push(broker);
            }
        }
        if brokers.is_empty() {
            return wrong("name the broker with --broker mqtt://HOST:PORT, or set ingest.broker");
        }
        Ok(brokers)
    }

    /// No error repeats the address, in which someone may have put a password.
    fn new(address: &str, settings: &IngestSettings) -> Result<Self> {
        let url = Url::parse(&if address.contains("://") { address.into() } else { format!("mqtt://{address}") });
        let Some(url) = url.ok().filter(|url| {
            ["mqtt", "mqtts", "tcp", "ssl"].contains(&url.scheme()) && url.has_host() && url.path().len() <= 1
        }) else {
            return wrong("the broker's address must be like mqtt://HOST:1883, or mqtts://HOST:8883 for TLS");
        };
        if url.password().is_some() || !url.username().is_empty() {
            return wrong(
                "a login in the broker's address would show in the list of processes; \
                 set ingest.username, and GROUNDWATCH_INGEST_PASSWORD or ingest.password_file",
            );
        }
        let host = url.host_str().unwrap_or_default().to_owned();
        let is_tls = matches!(url.scheme(), "mqtts" | "ssl");
        if !is_tls && [&settings.ca_file, &settings.cert_file, &settings.key_file].iter().any(|file| file.is_some()) {
            return wrong("certificates are set, but the broker's address has no TLS; start it with mqtts://");
        }
        match (&settings.username, &settings.password, &settings.password_file) {
            (_, Some(_), Some(_)) => return wrong("set a password or ingest.password_file, not both"),
            (None, Some(_), _) | (None, _, Some(_)) => return wrong("a password needs ingest.username"),
            _ => {}
        }
        let tls = match ServerName::try_from(host.trim_matches(['[', ']']).to_owned()) {
            _ if !is_tls => None,
            Ok(name) => Some((connector(settings)?, name)),
            Err(_) => return wrong("the broker's host is not a name that a certificate can have"),
        };
        let broker = Self {
            host,
            port: url.port().unwrap_or(if is_tls { 8883 } else { 1883 }),
            tls,
            username: settings.username.clone(),
            password: settings.password.clone(),
            password_file: settings.password_file.clone(),
        };
        broker.login()?;
        Ok(broker)
    }

    /// The user and password. The file is read each time, so a changed password needs no restart.
    pub(super) fn login(&self) -> Result<Option<(String, Secret)>> {
        let password = match &self.password_file {
            Some(path) => Secret::read(path).map_err(|error| unusable("password_file", path, error))?,
            None => self.password.clone().unwrap_or_default(),
        };
        Ok(self.username.clone().map(|username| (username, password)))
    }

    pub(super) async fn connect(&self) -> io::Result<Box<dyn Stream>> {
        let stream = TcpStream::connect((self.host.trim_matches(['[', ']']), self.port)).await?;
        // Acknowledgements are small, and the broker is waiting for them.
        stream.set_nodelay(true)?;
        Ok(match &self.tls {
            Some((connector, name)) => Box::new(connector.connect(name.clone(), stream).await?),
            None => Box::new(stream),
        })
    }
}

fn unusable(key: &str, path: &Path, reason: impl fmt::Display) -> Error {
    Error::Settings(format!("cannot use ingest.{key}, {}: {reason}", path.display()))
}

fn certificates(key: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(unusable(key, path, "it holds no certificate in PEM form")),
        found => found.map_err(|error| unusable(key, path, error)),
    }
}

fn connector(settings: &IngestSettings) -> Result<TlsConnector> {
    let mut roots = RootCertStore::empty();
    if let Some(path) = &settings.ca_file {
        for certificate in certificates("ca_file", path)? {
            roots.add(certificate).map_err(|error| unusable("ca_file", path, error))?;
        }
    } else if roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs).0 == 0 {
        return wrong("this system trusts no certificate authority; set ingest.ca_file");
    }
    let builder = ClientConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()
        .expect("the provider supports the default versions")
        .with_root_certificates(roots);
    let config = match (&settings.cert_file, &settings.key_file) {
        (None, None) => builder.with_no_client_auth(),
        (Some(certificate), Some(path)) => {
            let key = PrivateKeyDer::from_pem_file(path)
                .map_err(|error| unusable("key_file", path, format!("{error}; it must be PEM without a passphrase")))?;
            let config = builder.with_client_auth_cert(certificates("cert_file", certificate)?, key);
            config.map_err(|error| {
                unusable("cert_file", certificate, format!("{error}; it must be X.509 v3 and match the key"))
            })?
        }
        _ => return wrong("a client certificate needs both ingest.cert_file and ingest.key_file"),
    };
    Ok(Arc::new(config).into())
}

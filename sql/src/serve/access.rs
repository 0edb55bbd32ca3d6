//! Who may connect: the rule for addresses, the certificate and the password.

use std::fmt;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion_postgres::pgwire::api::auth::sasl::SASLAuthStartupHandler;
use datafusion_postgres::pgwire::api::auth::sasl::scram::{
    SCRAM_ITERATIONS, ScramAuth, gen_salted_password, random_nonce,
};
use datafusion_postgres::pgwire::api::auth::{self, AuthSource, LoginInfo, Password, StartupHandler};
use datafusion_postgres::pgwire::api::{
    ClientInfo, PgWireConnectionState, PidSecretKeyGenerator, RandomPidSecretKeyGenerator,
};
use datafusion_postgres::pgwire::error::{PgWireError, PgWireResult};
use datafusion_postgres::pgwire::messages::PgWireFrontendMessage;
use datafusion_postgres::pgwire::messages::startup::Startup;
use datafusion_postgres::pgwire::tokio::TlsAcceptor;
use datafusion_postgres::pgwire::tokio::server::{MaybeTls, PgWireMessageServerCodec};
use futures::StreamExt;
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, RootCertStore, ServerConfig};
use tokio_util::codec::Framed;

use super::failure::{Code, failure};
use super::options::ServerOptions;
use super::variables::Variables;
use crate::error::{Error, Result};

/// A connection, which has TLS if the server has.
pub(super) type Socket = Framed<MaybeTls, PgWireMessageServerCodec<()>>;

pub(super) struct Access {
    pub(super) tls: Option<TlsAcceptor>,
    password: Option<Arc<Salted>>,
    keys: Arc<RandomPidSecretKeyGenerator>,
}

/// The one password, which every user name takes.
#[derive(Debug)]
struct Salted(Password);

#[async_trait]
impl AuthSource for Salted {
    async fn get_password(&self, _: &LoginInfo) -> PgWireResult<Password> {
        Ok(self.0.clone())
    }
}

impl Access {
    /// Refuses to expose a store without both a password and TLS. This runs before any socket is opened.
    pub(super) fn new(addresses: &[SocketAddr], options: &ServerOptions) -> Result<Self> {
        let password = options.password.as_deref();
        if password == Some("") {
            return Err(Error::Usage("the password is empty".into()));
        }
        let missing = [
            (password.is_none(), "a password (GROUNDWATCH_SERVE_PASSWORD or --password-file)"),
            (options.tls.is_none(), "TLS (--tls-cert and --tls-key)"),
        ];
        let missing: Vec<&str> = missing.into_iter().filter(|(absent, _)| *absent).map(|(_, what)| what).collect();
        if !missing.is_empty() && !addresses.iter().all(|address| address.ip().to_canonical().is_loopback()) {
            let (listen, missing) = (&options.listen, missing.join(" and "));
            return Err(Error::Usage(format!("{listen} is not a loopback address, so it needs {missing}")));
        }
        let password = password.map(|password| {
            let salt = random_nonce().into_bytes();
            let salted = gen_salted_password(password, &salt, SCRAM_ITERATIONS);
            Arc::new(Salted(Password::new(Some(salt), salted)))
        });
        let tls = options.tls.as_ref().map(|(certificate, key)| acceptor(certificate, key)).transpose()?;
        Ok(Self { tls, password, keys: Arc::default() })
    }

    /// Leads a client from its first message to being ready for queries. After an error it must be dropped.
    pub(super) async fn admit(&self, socket: &mut Socket, startup: Startup, variables: Variables) -> PgWireResult<()> {
        if self.tls.is_some() && !socket.is_secure() {
            return Err(failure(Code::NotAuthorized, "this server takes only TLS; connect with sslmode=require"));
        }
        let Some(password) = &self.password else {
            auth::protocol_negotiation(socket, &startup).await?;
            let (pid, key) = self.keys.generate(&*socket);
            socket.set_pid_and_secret_key(pid, key);
            return auth::finish_authentication(socket, &variables).await;
        };
        let scram = SASLAuthStartupHandler::new(Arc::new(variables))
            .with_scram(ScramAuth::new(password.clone()))
            .with_pid_secret_key_generator(self.keys.clone());
        let mut message = PgWireFrontendMessage::Startup(startup);
        loop {
            scram.on_startup(socket, message).await.map_err(|error| match error {
                PgWireError::InvalidPassword(_) => failure(Code::WrongPassword, "password authentication failed"),
                error => error,
            })?;
            if matches!(socket.state(), PgWireConnectionState::ReadyForQuery) {
                return Ok(());
            }
            let hung_up = || PgWireError::IoError(std::io::ErrorKind::UnexpectedEof.into());
            message = socket.next().await.ok_or_else(hung_up)??;
            if !matches!(message, PgWireFrontendMessage::PasswordMessageFamily(_)) {
                return Err(failure(Code::Protocol, "a password is needed first"));
            }
        }
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let no = |present: bool| if present { "" } else { "no " };
        write!(f, "{}password, {}TLS", no(self.password.is_some()), no(self.tls.is_some()))
    }
}

fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor> {
    let bad = |path: &Path, reason: String| Error::BadCertificate { path: path.into(), reason };
    let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let chain = chain.map_err(|error| bad(certificate, error.to_string()))?;
    let own = chain.first().ok_or_else(|| bad(certificate, "it holds no certificate".into()))?;
    check_dates(own).map_err(|reason| bad(certificate, reason))?;
    let secret = PrivateKeyDer::from_pem_file(key).map_err(|error| bad(key, format!("no private key: {error}")))?;
    let provider = CryptoProvider::get_default().ok_or_else(|| bad(key, "rustls has no provider installed".into()))?;
    let config = ServerConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .and_then(|config| config.with_no_client_auth().with_single_cert(chain, secret));
    let mut config =
        config.map_err(|error| bad(key, format!("it is not the key of {}: {error}", certificate.display())))?;
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(TlsAcceptor::from(Arc::new(config)))
}

/// Verifying checks the dates first. Its other findings are passed over: whom to trust is for clients to say.
fn check_dates(certificate: &CertificateDer) -> Result<(), String> {
    let parsed = ParsedCertificate::try_from(certificate).map_err(|error| error.to_string())?;
    match verify_server_cert_signed_by_trust_anchor(&parsed, &RootCertStore::empty(), &[], UnixTime::now(), &[]) {
        Err(rustls::Error::InvalidCertificate(CertificateError::Expired | CertificateError::ExpiredContext { .. })) => {
            Err("the certificate has expired".into())
        }
        Err(rustls::Error::InvalidCertificate(
            CertificateError::NotValidYet | CertificateError::NotValidYetContext { .. },
        )) => Err("the certificate is not valid yet".into()),
        _ => Ok(()),
    }
}

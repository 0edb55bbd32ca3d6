//! E-mail by SMTP.

use std::time::Duration;

use lettre::message::header::ContentType;
use lettre::message::{Mailbox, MultiPart, SinglePart};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, CertificateStore, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use url::Url;

use crate::{Attachment, Failure, ReceiverSettings, text};

/// For the whole exchange, which may carry a large report.
const TIMEOUT: Duration = Duration::from_secs(120);

pub(crate) struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    host: String,
    from: Mailbox,
    to: Vec<Mailbox>,
}

impl Mailer {
    pub(crate) fn new(settings: &ReceiverSettings) -> Result<Self, String> {
        let url = settings.url()?.and_then(|address| Url::parse(address.0.trim()).ok());
        let url = url.filter(|url| matches!(url.scheme(), "smtp" | "smtps") && url.has_host());
        let url = url.ok_or("`url` must be like smtp://HOST:587 for STARTTLS, or smtps://HOST:465 for TLS")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("give the login as `username` and `password_file`, not in `url`".into());
        }
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let login = settings.login()?;
        let (tls, usual_port) = match (url.scheme(), settings.tls.unwrap_or(true)) {
            ("smtps", true) => (Tls::Wrapper(tls_parameters(settings, &host)?), 465),
            ("smtps", false) => return Err("smtps:// is TLS, but `tls` is false".into()),
            (_, true) => (Tls::Required(tls_parameters(settings, &host)?), 587),
            _ if login.is_some() => return Err("a password is never sent without TLS; remove `tls = false`".into()),
            _ => (Tls::None, 25),
        };
        let mut transport = AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(&host)
            .port(url.port().unwrap_or(usual_port))
            .tls(tls);
        if let Some((username, password)) = login {
            transport = transport.credentials(Credentials::new(username, password.0));
        }

        let mailbox = |text: &String| text.parse::<Mailbox>().map_err(|_| format!("{text:?} is not an e-mail address"));
        let from = mailbox(settings.from.as_ref().ok_or("set `from` to the sender's address")?)?;
        let to: Vec<Mailbox> = settings.to.iter().flatten().map(mailbox).collect::<Result<_, _>>()?;
        if to.is_empty() {
            return Err("set `to` to a list of addresses".into());
        }
        Ok(Self { transport: transport.build(), host, from, to })
    }

    pub(crate) async fn send(&self, subject: &str, body: &str, attachments: &[Attachment]) -> Result<(), Failure> {
        let message = self.message(subject, body, attachments).map_err(Failure::about_content)?;
        let host = &self.host;
        match tokio::time::timeout(TIMEOUT, self.transport.send(message)).await {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(error)) => {
                // Too large, or refused by a filter.
                let is_about_content = error.status().is_some_and(|code| matches!(u16::from(code), 552 | 554));
                let reason = text::one_line(&format!("the mail server {host} did not take the message: {error}"));
                Err(Failure { is_about_content, ..Failure::new(reason) })
            }
            Err(_) => Err(Failure::new(format!("the mail server {host} did not answer in {TIMEOUT:?}"))),
        }
    }

    fn message(&self, subject: &str, body: &str, attachments: &[Attachment]) -> Result<Message, String> {
        // A mail reader would decode =?…?= in a site's name.
        let subject = text::one_line(subject).replace("=?", "= ?");
        let head = Message::builder().from(self.from.clone()).subject(subject).message_id(None);
        let head = self.to.iter().fold(head, |head, to| head.to(to.clone()));
        let body = SinglePart::plain(body.to_owned());
        if attachments.is_empty() {
            return head.singlepart(body).map_err(|error| error.to_string());
        }
        let mut parts = MultiPart::mixed().singlepart(body);
        for Attachment { file_name, media_type, bytes } in attachments {
            let media_type = ContentType::parse(media_type).map_err(|error| format!("{file_name}: {error}"))?;
            parts = parts.singlepart(
                lettre::message::Attachment::new(text::one_line(file_name)).body(bytes.clone(), media_type),
            );
        }
        head.multipart(parts).map_err(|error| error.to_string())
    }
}

fn tls_parameters(settings: &ReceiverSettings, host: &str) -> Result<TlsParameters, String> {
    let mut parameters = TlsParameters::builder(host.into());
    if let Some(pem) = settings.authority()? {
        let root = Certificate::from_pem(&pem).map_err(|error| format!("ca_file: {error}"))?;
        parameters = parameters.certificate_store(CertificateStore::None).add_root_certificate(root);
    }
    parameters.build_rustls().map_err(|error| error.to_string())
}

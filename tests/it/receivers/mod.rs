//! Receivers on loopback, and the form in which each gets a message.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use groundwatch_notify::{Attachment, Digest, Failure, Receiver, ReceiverSettings};
use serde_json::{Value, json};

use crate::support::{Background, Site, free_port, wait_until};

/// A name that would be markup, a mention or a header if it were not kept as text.
pub(crate) const AWKWARD: &str = "Пагорб <!channel> *a* [b](c) & \"d\" =?utf-8?q?e?=\r\nBcc: f@example.net";

/// aiosmtpd, with a private certificate authority and a login.
pub(crate) struct Smtp {
    folder: Site,
    url: String,
    _process: Background,
}

impl Smtp {
    pub(crate) const PASSWORD: &str = "correct-horse-battery";

    pub(crate) fn start() -> Self {
        Self::start_as("starttls", "smtp")
    }

    fn start_as(mode: &str, scheme: &str) -> Self {
        let (folder, port) = (Site::new(), free_port().to_string());
        let request = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";
        let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
        for (name, more) in [("ca", "-batch"), ("smtp", signed)] {
            let line = format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}");
            let made = Command::new("openssl").args(line.split(' ')).current_dir(folder.path("")).output().unwrap();
            assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        }
        folder.write("password", Self::PASSWORD);
        let python = std::env::var_os("GROUNDWATCH_TEST_PYTHON").expect("GROUNDWATCH_TEST_PYTHON must name a Python");
        let mut command = Command::new(python);
        command.arg(folder.write("server.py", include_str!("smtp.py"))).args([mode, &port, Self::PASSWORD]);
        let mut process = Background::start(command.current_dir(folder.path("")).stderr(Stdio::null()));
        wait_until("the mail server listens", || {
            assert!(process.0.try_wait().unwrap().is_none(), "the mail server has ended; is aiosmtpd installed?");
            folder.path("ready").exists()
        });
        Self { folder, url: format!("{scheme}://127.0.0.1:{port}"), _process: process }
    }

    /// The `[[alarms.receiver]]` that sends here.
    pub(crate) fn settings(&self) -> String {
        format!(
            "[[alarms.receiver]]\ntype = 'email'\nurl = '{}'\nfrom = 'groundwatch@example.net'\nto = ['noc@example.net']\n\
             username = 'groundwatch'\npassword_file = '{}'\nca_file = '{}'\n",
            self.url,
            self.folder.path("password").display(),
            self.folder.path("ca.pem").display()
        )
    }

    /// The mail so far, each with `to`, `headers`, `subject`, `body` and `attachments` by name.
    pub(crate) fn messages(&self) -> Vec<Value> {
        let saved = std::fs::read_to_string(self.folder.path("mail.jsonl")).unwrap_or_default();
        saved.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Request {
    pub(crate) path: String,
    pub(crate) headers: BTreeMap<String, String>,
    pub(crate) body: Value,
}

/// A web server that keeps the POSTs of JSON which it accepts.
pub(crate) struct Http {
    url: String,
    accepted: mpsc::Receiver<Request>,
    status: Arc<Mutex<&'static str>>,
}

impl Http {
    pub(crate) fn start() -> Self {
        let (listener, (sender, accepted)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
        let url = format!("http://{}", listener.local_addr().unwrap());
        let status = Arc::new(Mutex::new("200 OK"));
        let shared = status.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some(request) = read_request(&stream) else { continue };
                let status = *shared.lock().unwrap();
                let _ = write!(stream, "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n");
                if status.starts_with('2') && sender.send(request).is_err() {
                    break;
                }
            }
        });
        Self { url, accepted, status }
    }

    pub(crate) fn url(&self) -> &str {
        &self.url
    }

    /// Answers from now on with this status, which headers may follow.
    pub(crate) fn answer(&self, status: &'static str) {
        *self.status.lock().unwrap() = status;
    }

    #[track_caller]
    pub(crate) fn next(&self) -> Request {
        self.accepted.recv_timeout(Duration::from_secs(180)).expect("no request came")
    }
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let path = lines.next()?.strip_prefix("POST ")?.split(' ').next()?.to_owned();
    let headers: BTreeMap<String, String> =
        lines.filter_map(|line| line.split_once(": ").map(|(name, value)| (name.into(), value.into()))).collect();
    let body = serde_json::from_reader(reader.take(headers.get("content-length")?.parse().ok()?)).ok()?;
    Some(Request { path, headers, body })
}

fn send(settings: &str, digest: &Digest) -> Result<(), Failure> {
    let settings: ReceiverSettings = toml::from_str(settings.trim_start_matches("[[alarms.receiver]]")).unwrap();
    tokio::runtime::Runtime::new().unwrap().block_on(Receiver::all([&settings]).unwrap()[0].send_digest(digest))
}

#[test]
fn chats_and_webhooks_get_their_own_form_and_names_stay_text() {
    let (http, digest) = (Http::start(), Digest::new("Subject", "<!channel> & [b](c) \"d\" 🌩"));
    let sent = |keys: &str| {
        send(&format!("url = '{}/s3cret'\n{keys}", http.url()), &digest).unwrap();
        http.next()
    };
    let slack = sent("type = 'slack'").body;
    assert_eq!(
        [&slack["text"], &slack["mrkdwn"]],
        [&json!("Subject\n&lt;!channel&gt; &amp; [b](c) \"d\" 🌩"), &json!(false)]
    );

    let teams = sent("type = 'teams'").body;
    let card = &teams["attachments"][0];
    assert_eq!([&teams["type"], &card["contentType"]], ["message", "application/vnd.microsoft.card.adaptive"]);
    let run = &card["content"]["body"][1]["inlines"][0];
    assert_eq!([&run["type"], &run["text"]], ["TextRun", digest.text.as_str()]);

    let Request { path, body, .. } = sent("type = 'telegram'\ntoken = '12:AB'\nchat_id = -100");
    assert_eq!(
        (path.as_str(), &body["chat_id"], body.get("parse_mode")),
        ("/s3cret/bot12:AB/sendMessage", &json!(-100), None)
    );
    // Lengths are in UTF-16, where the last character takes two.
    assert_eq!(body["entities"][0]["length"], 34);

    let own =
        sent("type = 'webhook'\nheaders.X-Key = 'k'\ntoken = 't'\ntemplate = '{\"say\": \"{{ kind }}: {{ text }}\"}'");
    assert_eq!([&own.headers["x-key"], &own.headers["authorization"]], ["k", "Bearer t"]);
    assert_eq!(own.body, json!({"say": format!("digest: {}", digest.text)}));

    http.answer("429 Too Many Requests\r\nretry-after: 7");
    let failure = send(&format!("type = 'slack'\nurl = '{}/s3cret'", http.url()), &digest).unwrap_err();
    assert_eq!(failure.retry_after, Some(Duration::from_secs(7)));
    assert_eq!(failure.to_string(), "127.0.0.1 answered 429 Too Many Requests");
}

#[test]
#[ignore = "needs openssl, and Python with aiosmtpd"]
fn mail_goes_over_tls_with_a_login_and_an_attachment() {
    let mut digest = Digest::new(AWKWARD, format!("{AWKWARD}\n.\nend"));
    digest.attachments.push(Attachment::new("report.html", "text/html; charset=utf-8", "<p>4 Ω</p>"));
    for smtp in [Smtp::start(), Smtp::start_as("tls", "smtps")] {
        let settings = smtp.settings();
        let untrusting = send(settings.split("ca_file").next().unwrap(), &digest).unwrap_err().to_string();
        assert!(untrusting.contains("UnknownIssuer"), "{untrusting}");
        let stranger = send(&settings.replace("'groundwatch'", "'other'"), &digest).unwrap_err().to_string();
        assert!(stranger.contains("535") && !stranger.contains(Smtp::PASSWORD), "{stranger}");

        send(&settings, &digest).unwrap();
        let [mail] = &smtp.messages()[..] else { panic!("one message was expected") };
        assert_eq!(mail["to"], json!(["noc@example.net"]));
        assert_eq!(mail["subject"], AWKWARD.replace("\r\n", "  ").replace("=?", "= ?"));
        assert!(!mail["headers"].as_array().unwrap().contains(&json!("Bcc")));
        assert_eq!(mail["body"].as_str().unwrap().trim_end(), digest.text.replace('\r', ""));
        assert_eq!(mail["attachments"], json!({"report.html": "<p>4 Ω</p>"}));
    }
}

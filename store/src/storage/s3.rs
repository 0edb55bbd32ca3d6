//! A store under a prefix of an S3 bucket. A commit is a conditional write.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use chrono::DateTime;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, S3ConditionalPut};
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt, PutMode, RetryConfig};
use tokio::runtime::Handle;
use url::Url;

use super::{Entry, Mode, Storage};
use crate::{Error, Result};

/// Set to `true`, this lets the client ask the machine's metadata service, or its container's, for credentials.
const MACHINE_CREDENTIALS: &str = "AWS_USE_MACHINE_CREDENTIALS";

const CONFLICT_RETRIES: u32 = 4;

#[derive(Debug)]
pub(crate) struct S3 {
    bucket: Url,
    prefix: Path,
    client: Arc<dyn ObjectStore>,
    runtime: Handle,
    /// The server has been seen to honour a conditional write.
    probed: AtomicBool,
}

impl S3 {
    pub(crate) fn new(location: &str) -> Result<Self> {
        let rest = location.trim_start_matches("s3://");
        let (name, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
        let (true, Ok(bucket), Ok(prefix)) = (is_name, Url::parse(&format!("s3://{name}")), Path::parse(prefix)) else {
            return Err(Error::location(location, "write it as s3://BUCKET/PREFIX"));
        };
        let builder = AmazonS3Builder::from_env();
        let opted_in = std::env::var(MACHINE_CREDENTIALS).is_ok_and(|value| value == "true");
        check_access(&builder, opted_in).map_err(|reason| Error::location(location, reason))?;
        let client = builder
            .with_bucket_name(name)
            .with_conditional_put(S3ConditionalPut::ETagMatch)
            .with_retry(RetryConfig { max_retries: 5, retry_timeout: Duration::from_secs(60), ..Default::default() })
            .build()
            .map_err(|error| Error::location(location, error))?;
        Ok(Self {
            bucket,
            prefix,
            client: Arc::new(client),
            runtime: Handle::current(),
            probed: AtomicBool::new(false),
        })
    }

    fn key(&self, path: &str) -> Path {
        self.prefix.parts().chain(Path::from(path).parts()).collect()
    }

    /// Some servers accept the condition on a write and ignore it. Two writers would then overwrite each other's commits.
    fn probe(&self) -> Result<()> {
        if self.probed.load(Ordering::Relaxed) {
            return Ok(());
        }
        let path = format!("_locks/probe-{}", uuid::Uuid::new_v4().simple());
        let put =
            |mode: PutMode| self.runtime.block_on(self.client.put_opts(&self.key(&path), "probe".into(), mode.into()));
        put(PutMode::Overwrite).map_err(|error| self.error("write", &path, error))?;
        let second = put(PutMode::Create);
        self.remove(&path)?;
        match second {
            Err(object_store::Error::AlreadyExists { .. }) => {
                self.probed.store(true, Ordering::Relaxed);
                Ok(())
            }
            Err(error) => Err(self.error("make a conditional write to", &path, error)),
            Ok(_) => Err(Error::location(
                &self.describe(""),
                "the server ignores conditional writes (If-None-Match), so two writers could lose each other's rows. \
                 Nothing was written. Use a server that honours them, or a folder",
            )),
        }
    }

    fn error(&self, action: &'static str, path: &str, source: object_store::Error) -> Error {
        Error::Remote { action, path: self.describe(path), source: Box::new(source) }
    }
}

/// Left to itself, the client asks a link-local address for credentials whenever it has none.
fn check_access(builder: &AmazonS3Builder, machine_credentials: bool) -> Result<(), String> {
    use AmazonS3ConfigKey::{
        AccessKeyId, Client, Endpoint, RoleArn, S3Endpoint, SecretAccessKey, WebIdentityTokenFile,
    };
    let value = |key| builder.get_config_value(&key).unwrap_or_default();
    let given = |key| !value(key).is_empty();
    let named = given(AccessKeyId) && given(SecretAccessKey) || given(WebIdentityTokenFile) && given(RoleArn);
    if !named && !machine_credentials {
        return Err(format!(
            "no credentials were given. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or set \
             {MACHINE_CREDENTIALS}=true to use the role of this instance or container"
        ));
    }
    let endpoint = value(if given(S3Endpoint) { S3Endpoint } else { Endpoint });
    if endpoint.is_empty() {
        return Ok(());
    }
    let allow_http = value(Client(object_store::ClientConfigKey::AllowHttp)).to_ascii_lowercase();
    match Url::parse(&endpoint).as_ref().map(Url::scheme) {
        Ok("https") => Ok(()),
        Ok("http") if ["true", "1", "on", "yes", "y"].contains(&allow_http.as_str()) => Ok(()),
        Ok("http") => Err(format!("{endpoint} is not encrypted. Set AWS_ALLOW_HTTP=true to use it all the same")),
        _ => Err(format!("the endpoint is \"{endpoint}\"; write it as https://HOST[:PORT]")),
    }
}

impl Storage for S3 {
    fn list(&self, folder: &str) -> Result<Vec<Entry>> {
        let listing = self
            .runtime
            .block_on(self.client.list_with_delimiter(Some(&self.key(folder))))
            .map_err(|error| self.error("list", folder, error))?;
        let name = |path: &Path| path.filename().unwrap_or_default().to_owned();
        let folders = listing.common_prefixes.iter().map(|path| Entry {
            name: name(path),
            size: 0,
            modified: DateTime::UNIX_EPOCH,
            is_folder: true,
        });
        let files = listing.objects.iter().map(|object| Entry {
            name: name(&object.location),
            size: object.size,
            modified: object.last_modified,
            is_folder: false,
        });
        Ok(folders.chain(files).collect())
    }

    fn read(&self, path: &str) -> Result<Option<Bytes>> {
        match self.runtime.block_on(async { self.client.get(&self.key(path)).await?.bytes().await }) {
            Ok(bytes) => Ok(Some(bytes)),
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            Err(error) => Err(self.error("read", path, error)),
        }
    }

    fn write(&self, path: &str, bytes: Bytes, mode: Mode) -> Result<bool> {
        self.probe()?;
        let put = if mode == Mode::IfAbsent { PutMode::Create } else { PutMode::Overwrite };
        let mut conflicts = 0;
        loop {
            let conflict = match self.runtime.block_on(self.client.put_opts(
                &self.key(path),
                bytes.clone().into(),
                put.clone().into(),
            )) {
                Ok(_) => return Ok(true),
                Err(conflict @ object_store::Error::AlreadyExists { .. }) => conflict,
                Err(error) => return Err(self.error("write", path, error)),
            };
            // A request whose answer was lost is sent again, and then finds its own object.
            match self.read(path)? {
                Some(found) if found == bytes || mode == Mode::IfAbsent => return Ok(found == bytes),
                // S3 also answers 409 while a rival's write is under way, and that write may fail.
                _ if conflicts < CONFLICT_RETRIES => conflicts += 1,
                _ => return Err(self.error("write", path, conflict)),
            }
            std::thread::sleep(Duration::from_millis(50 << conflicts));
        }
    }

    fn remove(&self, path: &str) -> Result<()> {
        match self.runtime.block_on(self.client.delete(&self.key(path))) {
            Ok(()) | Err(object_store::Error::NotFound { .. }) => Ok(()),
            Err(error) => Err(self.error("remove", path, error)),
        }
    }

    fn discard(&self, path: &str) {
        let (client, key) = (self.client.clone(), self.key(path));
        self.runtime.spawn(async move { client.delete(&key).await });
    }

    fn describe(&self, path: &str) -> String {
        format!("{}/{}", self.bucket, self.key(path))
    }

    fn object_store(&self) -> (Url, Arc<dyn ObjectStore>) {
        (self.bucket.clone(), self.client.clone())
    }

    fn object_path(&self, path: &str) -> String {
        self.key(path).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_machine_is_asked_for_credentials_only_by_choice() {
        let bare = AmazonS3Builder::new();
        assert!(check_access(&bare, false).unwrap_err().contains("no credentials"));
        assert!(check_access(&bare.clone().with_access_key_id("id"), false).is_err());
        assert!(check_access(&bare, true).is_ok());
        assert!(check_access(&bare.with_access_key_id("id").with_secret_access_key("secret"), false).is_ok());
    }

    #[test]
    fn plain_http_must_be_asked_for() {
        let keys = AmazonS3Builder::new().with_access_key_id("id").with_secret_access_key("secret");
        let plain = keys.clone().with_endpoint("http://127.0.0.1:9000");
        assert!(check_access(&plain, false).unwrap_err().contains("AWS_ALLOW_HTTP"));
        assert!(check_access(&plain.with_allow_http(true), false).is_ok());
        assert!(check_access(&keys.with_endpoint("localhost:9000"), false).unwrap_err().contains("https://"));
    }
}

//! Private copies of Varnish and nginx, run from an export.

use std::fs::{self, File, Permissions};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::sleep;
use std::time::{Duration, Instant};

use cacheplan_export::{Export, Options, Server, export};
use cacheplan_scenario::Document;
use cacheplan_solver_core::Model;
use cacheplan_solver_core::cluster::Cluster;
use tempfile::TempDir;

use super::http::{Client, Request, get};
use super::origin::Origin;

/// Waits until `holds`, for a minute at most.
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "timed out waiting until {what}");
        sleep(Duration::from_millis(50));
    }
}

/// An address that is free, and that no other test here has been given.
pub fn free_address() -> SocketAddr {
    static GIVEN: Mutex<Vec<SocketAddr>> = Mutex::new(Vec::new());
    let mut given = GIVEN.lock().unwrap();
    loop {
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap();
        if !given.contains(&address) {
            given.push(address);
            return address;
        }
    }
}

pub fn cluster(plan: &str) -> Cluster {
    match Document::parse("plan.toml", plan.as_bytes()).unwrap().read().unwrap().model {
        Model::Cluster(cluster) => cluster,
        other => panic!("{} is not a cluster", other.name()),
    }
}

/// A real log, from a folder beside the repository.
pub fn shared_log(name: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../shared/logs").join(name);
    assert!(path.exists(), "this needs {}", path.display());
    path
}

pub fn signal(process: u32, name: &str) {
    let _ = Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status();
}

/// A command that finds the servers, which Debian keeps off most users' path.
pub fn program(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap())).stdin(Stdio::null());
    command
}

/// nginx in the foreground, on the nginx.conf in `directory`.
pub fn nginx_in(directory: &Path) -> Command {
    let mut command = program("nginx");
    command.arg("-p").arg(directory).args(["-c", "nginx.conf", "-e", "stderr", "-g", "daemon off;"]);
    command
}

/// Writes an nginx.conf that keeps all of nginx's own files in `directory`, with `settings` in its http block.
pub fn write_nginx_conf(directory: &Path, settings: &str) {
    let temporary = ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"].map(|kind| format!("{kind}_temp_path temp;"));
    let conf = format!("pid nginx.pid; events {{}} http {{ access_log off; {} {settings} }}", temporary.concat());
    fs::write(directory.join("nginx.conf"), conf).unwrap();
}

/// It ends when this is dropped.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        if self.0.try_wait().is_ok_and(|ended| ended.is_none()) {
            // A newer Varnish takes a minute to stop, and SIGKILL alone would leave a server's own children running.
            signal(self.0.id(), "TERM");
            let deadline = Instant::now() + Duration::from_secs(2);
            while self.0.try_wait().is_ok_and(|ended| ended.is_none()) {
                if Instant::now() > deadline {
                    family(self.0.id()).into_iter().for_each(|id| signal(id, "KILL"));
                }
                sleep(Duration::from_millis(10));
            }
        }
    }
}

/// An export whose addresses are all on loopback, with an origin of its own. Its members are the nodes, and
/// then the front tier.
pub struct LocalFleet {
    /// These end before their directory goes.
    loggers: Vec<Process>,
    processes: Vec<Option<Process>>,
    pub server: Server,
    addresses: Vec<SocketAddr>,
    pub origin: Origin,
    pub export: Export,
    options: Options,
    scratch: TempDir,
    /// Varnish's working directories.
    work: TempDir,
}

/// A directory that the servers' workers may enter: started as root, they run as another user.
pub fn open_directory() -> TempDir {
    let directory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    fs::set_permissions(directory.path(), Permissions::from_mode(0o755)).unwrap();
    directory
}

impl LocalFleet {
    pub fn export(server: Server, cluster: &Cluster) -> Self {
        Self::export_with(server, cluster, open_directory(), |_| {})
    }

    pub fn export_with(server: Server, cluster: &Cluster, scratch: TempDir, adjust: impl FnOnce(&mut Options)) -> Self {
        let origin = Origin::start();
        let addresses: Vec<SocketAddr> = (0..=cluster.nodes).map(|_| free_address()).collect();
        let mut options = Options::new(server);
        options.nodes = addresses.iter().map(|address| address.to_string().parse().unwrap()).collect();
        options.listen = options.nodes.pop().unwrap();
        adjust(&mut options);
        options.origins.insert(0, origin.address.to_string().parse().unwrap());
        let export = export(cluster, &options).unwrap();
        for file in &export.files {
            let path = scratch.path().join(&file.path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, &file.text).unwrap();
        }
        // Varnish loads its compiled settings from here, which a tmpfs may not allow.
        let work = tempfile::tempdir().unwrap();
        fs::set_permissions(work.path(), Permissions::from_mode(0o755)).unwrap();
        Self { loggers: Vec::new(), processes: Vec::new(), server, addresses, origin, export, options, scratch, work }
    }

    /// Writes the files of `member` from an export of `cluster`, and says whether its command line is another.
    pub fn rewrite(&self, member: usize, cluster: &Cluster) -> bool {
        let script = || fs::read_to_string(self.directory(member).join("start.sh")).unwrap();
        let before = script();
        for file in export(cluster, &self.options).unwrap().files {
            let path = self.scratch.path().join(&file.path);
            path.starts_with(self.directory(member)).then(|| fs::write(path, &file.text).unwrap());
        }
        script() != before
    }

    /// Has `member` read its settings again, and says whether it took them.
    pub fn reload(&self, member: usize) -> bool {
        static RELOADS: AtomicUsize = AtomicUsize::new(0);
        if self.server == Server::Nginx {
            let before = self.process_ids(member);
            signal(before[0], "HUP");
            eventually("nginx reloads", || self.process_ids(member)[1..].iter().all(|id| !before.contains(id)));
            return true;
        }
        let (name, file) =
            (format!("reload{}", RELOADS.fetch_add(1, Relaxed)), self.directory(member).join("default.vcl"));
        [&["vcl.load", &name, file.to_str().unwrap()][..], &["vcl.use", &name]].into_iter().all(|words| {
            let mut command = program("varnishadm");
            command
                .args(["-t", "60", "-n"])
                .arg(self.working_directory(member))
                .args(words)
                .output()
                .unwrap()
                .status
                .success()
        })
    }

    pub fn front(&self) -> usize {
        self.addresses.len() - 1
    }

    pub fn address(&self, member: usize) -> SocketAddr {
        self.addresses[member]
    }

    /// A client of the front tier.
    pub fn client(&self) -> Client {
        Client::new(self.address(self.front()))
    }

    pub fn directory(&self, member: usize) -> PathBuf {
        self.scratch.path().join(if member == self.front() { "front".into() } else { format!("node-{member}") })
    }

    pub fn working_directory(&self, member: usize) -> PathBuf {
        self.work.path().join(member.to_string())
    }

    /// Runs `script` of `member`, with Varnish's working directory if it needs one.
    fn script(&self, member: usize, script: &str) -> Command {
        let mut command = program("sh");
        command.arg(self.directory(member).join(script));
        if self.server == Server::Varnish {
            command.arg("-n").arg(self.working_directory(member));
        }
        command
    }

    /// Has the server check the settings of every member.
    pub fn check(&self) {
        let arguments = if self.server == Server::Nginx { &["-e", "stderr", "-t"][..] } else { &["-C"] };
        for member in 0..self.addresses.len() {
            let output = self.script(member, "start.sh").args(arguments).output().unwrap();
            let complaint = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success() && !complaint.contains("[warn]"), "{complaint}");
        }
    }

    pub fn start(&mut self) {
        self.start_members(0..self.addresses.len());
    }

    pub fn start_members(&mut self, members: impl IntoIterator<Item = usize>) {
        let arguments = match self.server {
            Server::Nginx => &["-e", "stderr", "-g", "daemon off;"][..],
            _ => &["-T", "127.0.0.1:0", "-F"],
        };
        self.start_by(members, |fleet, member| {
            let mut command = fleet.script(member, "start.sh");
            command.args(arguments);
            command
        });
    }

    pub fn start_by(&mut self, members: impl IntoIterator<Item = usize>, command: impl Fn(&Self, usize) -> Command) {
        self.processes.resize_with(self.addresses.len(), || None);
        for member in members {
            let log = self.directory(member).join("output.log");
            let child = command(self, member).stdout(Stdio::null()).stderr(File::create(&log).unwrap()).spawn();
            let mut process = Process(child.unwrap());
            // Both servers listen before they can answer. A request with no host goes no further than them.
            eventually("the server answers", || {
                assert!(process.0.try_wait().unwrap().is_none(), "{}", fs::read_to_string(&log).unwrap());
                let request = Request::new("GET /.cacheplan-health HTTP/1.1");
                TcpStream::connect(self.address(member)).is_ok()
                    && Client::new(self.address(member)).try_send(&request).is_ok()
            });
            self.processes[member] = Some(process);
        }
    }

    /// Starts each Varnish node's logger, and waits until it writes. nginx logs by itself.
    pub fn start_logging(&mut self) {
        for node in (0..self.front()).filter(|_| self.server == Server::Varnish) {
            self.loggers.push(Process(self.script(node, "log.sh").stderr(Stdio::null()).spawn().unwrap()));
            // The node refuses a request with no host by itself.
            eventually("the logger writes", || {
                Client::new(self.address(node)).send(&Request::new("GET /.hello HTTP/1.1"));
                fs::metadata(self.directory(node).join("access.log")).is_ok_and(|log| log.len() > 0)
            });
        }
    }

    /// Each node's log, once they have `requests` lines in all. The harness's own requests are taken out.
    pub fn logs(&self, requests: usize) -> Vec<String> {
        let read = |node| {
            let text = fs::read_to_string(self.directory(node).join("access.log")).unwrap();
            text.split_inclusive('\n')
                .filter(|line| line.ends_with('\n') && !line.contains("GET /."))
                .collect::<String>()
        };
        let mut logs = Vec::new();
        eventually("every request is logged", || {
            logs = (0..self.front()).map(read).collect();
            logs.iter().map(|log: &String| log.lines().count()).sum::<usize>() >= requests
        });
        logs
    }

    /// Has nginx on `node` trim its caches every 50 ms for that many seconds, and not every 10 s, so that a trace
    /// which is played fast still meets the planned size. Its manager comes back that soon while any cache has more
    /// to delete, so the operator's file gives it one that has room for nothing and many keys.
    pub fn hurry_trimming(&self, node: usize, seconds: f64) {
        let rules = format!(
            "proxy_cache_path ticks keys_zone=ticks:4m max_size=0 manager_files=1 manager_sleep=50ms inactive=1d;
            server {{
                listen {}; server_name ticks.invalid; access_log off; set $stores_slices 0;
                location / {{ proxy_cache ticks; proxy_cache_min_uses 2; proxy_pass http://{}; }}
            }}",
            self.address(node),
            self.origin.address
        );
        fs::write(self.directory(node).join("local/http.conf"), rules).unwrap();
        self.reload(node);
        let mut client = Client::new(self.address(node));
        (0..(seconds / 0.05) as u64).for_each(|tick| _ = client.fetch(&get("ticks.invalid", &format!("/.{tick}"))));
        // The manager found no keys when it started, and sleeps.
        self.reload(node);
    }

    /// The ids of the processes of `member`, the one that was started first.
    pub fn process_ids(&self, member: usize) -> Vec<u32> {
        family(self.processes[member].as_ref().unwrap().0.id())
    }

    /// The sum over the processes of `member` of a size in their status, such as `RssAnon`, in bytes.
    pub fn memory(&self, member: usize, field: &str) -> u64 {
        1024 * self.process_ids(member).into_iter().filter_map(|id| status(id, field)).sum::<u64>()
    }

    /// The CPU time that `node` and the loggers have used, in seconds.
    pub fn cpu_time(&self, node: usize) -> f64 {
        let processes = self.process_ids(node).into_iter().chain(self.loggers.iter().map(|logger| logger.0.id()));
        let threads = processes.filter_map(|id| fs::read_dir(format!("/proc/{id}/task")).ok()).flatten().flatten();
        let accounts = threads.filter_map(|thread| fs::read_to_string(thread.path().join("schedstat")).ok());
        accounts.filter_map(|account| account.split(' ').next()?.parse::<f64>().ok()).sum::<f64>() * 1e-9
    }

    /// Ends `node` with no warning.
    pub fn kill(&mut self, node: usize) {
        self.process_ids(node).into_iter().for_each(|id| signal(id, "KILL"));
        self.processes[node] = None;
    }

    /// Waits until no process holds a socket of `node`, or one that leads to it. A killed server's sockets stay open
    /// until its last thread has ended, and its peers need a moment to see that they have closed.
    pub fn wait_until_unreachable(&self, node: usize) {
        let port = format!(":{:04X}", self.address(node).port());
        let is_held = |line: &str| {
            let fields: Vec<&str> = line.split_whitespace().collect();
            let (ends, inode) = (&fields[1..=2], fields[9]);
            ends.iter().any(|end| end.ends_with(&port)) && inode != "0"
        };
        eventually("the node's sockets close", || !fs::read_to_string("/proc/net/tcp").unwrap().lines().any(is_held));
    }
}

/// `parent`, and then its children.
fn family(parent: u32) -> Vec<u32> {
    let is_child = |id: &u32| status(*id, "PPid") == Some(parent.into());
    let all = fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    [parent].into_iter().chain(all.filter(is_child)).collect()
}

/// A number from the kernel's account of a process.
fn status(process: u32, field: &str) -> Option<u64> {
    let text = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    text.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')?.split_whitespace().next()?.parse().ok())
}

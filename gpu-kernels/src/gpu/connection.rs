//! Adapters, and an open device whose failures become errors.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use wgpu::DeviceType;

use super::quiet_panic;
use crate::{Device, DeviceKind, Error};

/// A connection keeps this many of the pipelines that it has compiled.
const KEPT_PIPELINES: usize = 32;

/// The connections that no sweep is using, each with its adapter's position and its process: a fork cannot use them.
static IDLE: Mutex<Vec<((usize, u32), Connection)>> = Mutex::new(Vec::new());

/// Every adapter that can run compute shaders, from the best down.
pub(crate) fn adapters() -> Vec<wgpu::Adapter> {
    // Debug builds would otherwise load validation layers, which differ from machine to machine.
    let descriptor = wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let mut adapters =
        pollster::block_on(wgpu::Instance::new(descriptor.with_env()).enumerate_adapters(wgpu::Backends::all()));
    adapters
        .retain(|adapter| adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    adapters.sort_by_key(|adapter| match adapter.get_info().device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu => 2,
        DeviceType::Other => 3,
        DeviceType::Cpu => 4,
    });
    adapters
}

/// False on a Linux machine with no GPU's device file. Listing its adapters would only load the software one.
pub(super) fn may_have_hardware() -> bool {
    const PREFIXES: [&str; 5] = ["dri", "nvidia", "dxg", "mali", "kgsl"];
    let is_gpu =
        |file: std::fs::DirEntry| PREFIXES.iter().any(|prefix| file.file_name().to_string_lossy().starts_with(prefix));
    !cfg!(target_os = "linux") || std::fs::read_dir("/dev").map_or(true, |files| files.flatten().any(is_gpu))
}

pub(crate) fn describe(adapter: &wgpu::Adapter) -> Device {
    let info = adapter.get_info();
    let is_software = matches!(info.device_type, DeviceType::Cpu | DeviceType::Other);
    let kind = if is_software { DeviceKind::SoftwareGpu } else { DeviceKind::HardwareGpu };
    Device { name: info.name, interface: format!("{:?}", info.backend), kind }
}

fn on_one_line(message: &str) -> String {
    message.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// `None` if the device refused the commands.
pub(super) type Submission = Option<wgpu::SubmissionIndex>;

#[derive(Clone)]
pub(super) struct Connection {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub description: Device,
    /// The first thing that went wrong.
    failure: Arc<OnceLock<String>>,
    /// By entry point and source. One may take seconds to compile, and the next sweep often has the same.
    pipelines: Arc<Mutex<VecDeque<(String, wgpu::ComputePipeline)>>>,
}

impl Connection {
    pub fn open(adapter: &wgpu::Adapter) -> Result<Self, Error> {
        let description = describe(adapter);
        let descriptor = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("{} would not start: {error}", description.name)))?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "it ran out of memory".into(),
                other => on_one_line(&other.to_string()),
            });
        }));
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}").trim_end().to_owned());
        });
        Ok(Self { device, queue, description, failure, pipelines: Arc::default() })
    }

    /// A sound one that an earlier sweep left for the adapter at `position`, or else a new one.
    pub fn reuse(adapters: &[wgpu::Adapter], position: usize) -> Result<Self, Error> {
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        let left = idle.iter().rposition(|(key, _)| *key == (position, std::process::id())).map(|at| idle.remove(at).1);
        drop(idle);
        let is_sound = |left: &Self| left.failure.get().is_none() && left.description == describe(&adapters[position]);
        left.filter(is_sound).map_or_else(|| Self::open(&adapters[position]), Ok)
    }

    /// Leaves it for the next sweep on the adapter at `position`.
    pub fn leave(self, position: usize) {
        IDLE.lock().unwrap_or_else(PoisonError::into_inner).push(((position, std::process::id()), self));
    }

    /// The pipeline for `entry_point` in the WGSL of `source`. All have the same `layout`.
    pub fn pipeline(&self, source: &str, entry_point: &str, layout: &wgpu::PipelineLayout) -> wgpu::ComputePipeline {
        let mut kept = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        let key = format!("{entry_point} {source}");
        let known = kept.iter().position(|(own, _)| *own == key).and_then(|at| kept.remove(at));
        let pipeline = known.map(|(_, pipeline)| pipeline).unwrap_or_else(|| {
            let source = wgpu::ShaderSource::Wgsl(source.into());
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(layout),
                module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions::default(),
                cache: None,
            })
        });
        kept.truncate(KEPT_PIPELINES - 1);
        kept.push_front((key, pipeline.clone()));
        pipeline
    }

    /// Runs `work`, and fails if the device has. wgpu reports most failures to a callback, but panics
    /// if the device is lost during a wait.
    pub fn guard<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let result = quiet_panic::catch(work);
        match self.failure.get() {
            Some(failure) => Err(Error::Device(failure.clone())),
            None => result
                .map_err(|cause| Error::Device(format!("the device stopped answering: {}", on_one_line(&cause))))?,
        }
    }

    /// The first `words` of `staging`, once `submission` has filled it.
    pub fn read(&self, staging: &wgpu::Buffer, words: usize, submission: Submission) -> Result<Vec<u32>, Error> {
        let failed = |cause: &dyn std::fmt::Display| Error::Device(format!("its results could not be read: {cause}"));
        let (slice, (sender, receiver)) = (staging.slice(..4 * words as u64), std::sync::mpsc::channel());
        slice.map_async(wgpu::MapMode::Read, move |mapped| drop(sender.send(mapped)));
        let wait = wgpu::PollType::Wait { submission_index: submission, timeout: None };
        self.device.poll(wait).map_err(|error| failed(&error))?;
        let mapped = receiver.try_recv().or_else(|_| {
            self.device.poll(wgpu::PollType::wait_indefinitely()).map_err(|error| failed(&error))?;
            receiver.try_recv().map_err(|error| failed(&error))
        })?;
        mapped.map_err(|error| failed(&error))?;
        let view = slice.get_mapped_range().map_err(|error| failed(&error))?;
        let contents = view.as_chunks::<4>().0.iter().map(|bytes| u32::from_ne_bytes(*bytes)).collect();
        drop(view);
        staging.unmap();
        Ok(contents)
    }
}

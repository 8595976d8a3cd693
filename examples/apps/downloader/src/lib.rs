//! Downloads the URL in each start's `data`, shows progress, and resumes after a kill.

mod download;
mod fetch;

use hostel_guest::prelude::*;

const NOTIFICATION: u32 = 1;

#[derive(Default)]
struct Downloads {
    shown: Option<Notification>,
}

impl IntentService for Downloads {
    const REDELIVER: bool = true;

    fn on_start_command(&mut self, cx: &Context<Self>, _: &Start) {
        // Each `start-foreground-service` must be answered, even one that has to wait its turn.
        let notification = self.shown.take().unwrap_or_else(|| downloading().with_text("Starting"));
        self.show(cx, notification);
    }

    fn on_handle_intent(worker: &WorkerContext, intent: Intent) -> Result<Bundle> {
        let download = download::Download::new(&intent)?;
        download.run(|done, total| {
            let [done, total] = [done, total].map(u64::cast_signed);
            let progress = Bundle::new().with("done", done).with("total", total);
            worker.report_progress(progress.with("name", download.name()))
        })?;
        Ok(Bundle::new())
    }

    fn on_progress(&mut self, cx: &Context<Self>, progress: Bundle) {
        let bytes = |key| progress.integer(key).unwrap_or_default().cast_unsigned();
        let name = progress.text("name").unwrap_or_default();
        self.show(cx, downloading().with_text(name).with_progress(bytes("done"), bytes("total")));
    }
}

impl Downloads {
    fn show(&mut self, cx: &Context<Self>, notification: Notification) {
        if let Err(error) = cx.start_foreground(NOTIFICATION, notification.clone()) {
            log::warn!("cannot show progress: {error}");
        }
        self.shown = Some(notification);
    }
}

fn downloading() -> Notification {
    Notification::new("downloads", "Downloading")
}

hostel_guest::app! { services: [Downloads] }

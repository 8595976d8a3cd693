//! `hostel top`: the daemon's state, redrawn twice a second.

use std::cmp::Reverse;
use std::io::{self, IsTerminal};
use std::time::Duration;

use anyhow::{Result, ensure};
use crossterm::event::{self, KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::Constraint::{Fill, Length, Min};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{self, Block, Paragraph};
use ratatui::{DefaultTerminal, Frame};

use super::listing::{self, size};
use super::log::summary;
use super::table::Table;
use crate::daemon::{Client, EventQuery, Record, Request, Snapshot};
use crate::signals::StopSignals;
use crate::terminal::printable;

const REFRESH: Duration = Duration::from_millis(500);
const MOST_EVENTS: usize = 60;

pub(crate) async fn run(client: &Client) -> Result<()> {
    // Before the screen is taken over, so that the lack of a daemon reads as it does elsewhere.
    client.snapshot().await?;
    ensure!(io::stdout().is_terminal(), "`top` needs a terminal; in a script, use `hostel ps`");
    let mut signals = StopSignals::listen()?;
    let mut terminal = ratatui::try_init()?;
    let watched = tokio::select! {
        watched = watch(client, &mut terminal) => watched,
        () = signals.next() => Ok(()),
    };
    ratatui::restore();
    watched
}

async fn watch(client: &Client, terminal: &mut DefaultTerminal) -> Result<()> {
    let mut view = View::default();
    loop {
        let snapshot = client.snapshot().await?;
        let mut events = Vec::new();
        let query = EventQuery { last: Some(MOST_EVENTS), ..EventQuery::default() };
        let collect = |record| {
            events.push(record);
            Ok(())
        };
        client.records(Request::Events(query), collect).await?;
        terminal.draw(|frame| view.draw(frame, &snapshot, &events))?;

        let Some(key) = tokio::task::spawn_blocking(next_key).await?? else { continue };
        match key.code {
            KeyCode::Char('q') | KeyCode::Esc => return Ok(()),
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => return Ok(()),
            KeyCode::Char('s') => view.by_memory = !view.by_memory,
            KeyCode::Down | KeyCode::Char('j') => view.scroll += 1,
            KeyCode::Up | KeyCode::Char('k') => view.scroll = view.scroll.saturating_sub(1),
            KeyCode::PageDown => view.scroll += 10,
            KeyCode::PageUp => view.scroll = view.scroll.saturating_sub(10),
            _ => {}
        }
    }
}

fn next_key() -> io::Result<Option<KeyEvent>> {
    Ok(if event::poll(REFRESH)? { event::read()?.as_key_press_event() } else { None })
}

#[derive(Default)]
struct View {
    by_memory: bool,
    /// The processes above the first one shown.
    scroll: usize,
}

impl View {
    fn draw(&mut self, frame: &mut Frame, snapshot: &Snapshot, events: &[Record]) {
        let [header, top, middle, bottom] =
            Layout::vertical([Length(1), Fill(3), Fill(2), Fill(3)]).areas(frame.area());
        let [left, right] = Layout::horizontal([Fill(1), Fill(1)]).areas(middle);

        let totals = format!(
            " processes {}  services {}  memory {}",
            snapshot.processes.len(),
            snapshot.services.len(),
            size(snapshot.processes.iter().map(|process| process.memory).sum()),
        );
        let keys = "   q quit  s sort  ↑↓ scroll";
        frame.render_widget(
            Line::from_iter([" hostel ".reversed(), totals.into(), keys.dim()]),
            header,
        );

        let mut processes = listing::processes(snapshot);
        if self.by_memory {
            processes.sort_by_key(|row| Reverse(row.status.memory));
        }
        self.scroll = self.scroll.min(processes.len().saturating_sub(room_for_rows(top)));
        let title = if self.by_memory { "Processes, by memory" } else { "Processes, by rank" };
        draw_table(frame, top, title, Table::of(&processes[self.scroll..]));
        draw_table(frame, left, "Bindings", Table::of(&listing::bindings(snapshot)));
        draw_table(frame, right, "Notifications", Table::of(&snapshot.notifications));

        let shown = events.len().saturating_sub(bottom.height.saturating_sub(2).into());
        let lines: Vec<_> = events[shown..].iter().map(event_line).collect();
        frame.render_widget(Paragraph::new(lines).block(panel("Events (UTC)")), bottom);
    }
}

fn panel(title: &str) -> Block<'static> {
    Block::bordered().border_style(Style::new().dim()).title(format!(" {title} ").not_dim().bold())
}

/// What the borders and the headings leave.
fn room_for_rows(area: Rect) -> usize {
    area.height.saturating_sub(3).into()
}

fn draw_table(frame: &mut Frame, area: Rect, title: &str, mut table: Table) {
    let mut block = panel(title);
    if let hidden @ 1.. = table.rows.len().saturating_sub(room_for_rows(area)) {
        block = block.title_bottom(format!(" {hidden} more "));
    }
    table.rows.truncate(room_for_rows(area));
    // The last column takes what is left.
    let widths = table.widths().into_iter().take(table.headings.len() - 1);
    let widths = widths.map(|width| Length(width.min(32) as u16)).chain([Min(0)]);
    let widget = widgets::Table::new(table.rows.into_iter().map(widgets::Row::new), widths)
        .header(widgets::Row::new(table.headings.iter().copied()).bold())
        .column_spacing(2)
        .block(block);
    frame.render_widget(widget, area);
}

fn event_line(Record { at, event }: &Record) -> Line<'static> {
    let time_of_day = at.get(11..19).unwrap_or_default();
    let (style, text) = summary(&event.kind);
    let colour = match style.get_fg_color() {
        Some(anstyle::Color::Ansi(colour)) => Color::Indexed(colour as u8),
        _ => Color::Reset,
    };
    let subject = format!(" {:18} ", printable(&event.subject.to_string()));
    Line::from_iter([time_of_day.to_owned().dim(), subject.bold(), text.fg(colour)])
}

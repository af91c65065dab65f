//! Giving each worker a share of the input, and waiting for them all.

use taskloom_stream::__private::{self as private, Engine};
use taskloom_stream::{Error, Report, TaskGraph};

use super::{Crew, News};
use crate::wire::{Link, Reply, Request, TaskHeader, Work};

pub(super) fn run(crew: &mut Crew<'_>, graph: &TaskGraph) -> Result<Report, Error> {
    private::check_shares(graph)?;
    let count = crew.len();
    let links = graph.edges().iter().map(|edge| Link {
        from: edge.from as u32,
        to: edge.to as u32,
        input: edge.input as u32,
    });
    crew.open(|index| {
        Ok(Work::Share {
            index: index as u32,
            count: count as u32,
            tasks: (graph.tasks().iter().map(TaskHeader::of)).collect::<Result<_, _>>()?,
            links: links.clone().collect(),
        })
    })?;
    (0..count).try_for_each(|peer| crew.send(peer, &Request::Start, &[]))?;

    let (mut total, mut agreed) = (0u64, None);
    while crew.is_open.contains(&true) {
        match crew.receive()? {
            None => {}
            Some((_, News::Reply(Reply::Progress(counts), _))) => {
                for (task, (generated, processed)) in graph.tasks().iter().zip(counts) {
                    Engine(crew.scheduler).replay(task, generated, processed);
                }
            }
            Some((peer, News::Reply(Reply::Finished { frames, lengths }, _))) => {
                total = total.saturating_add(frames);
                let expected = agreed.get_or_insert_with(|| lengths.clone());
                if *expected != lengths {
                    let cause = format!(
                        "its input has {lengths:?} frames, but that of another process has \
                         {expected:?}; all must see the same files"
                    );
                    return Err(crew.blame(peer, cause));
                }
            }
            Some((peer, News::Lost(reason))) => {
                return Err(crew.blame(peer, format_args!("{reason}, so its share is incomplete")));
            }
            Some((peer, News::Reply(..))) => return Err(crew.unexpected(peer)),
        }
    }
    Ok(private::remote_report(total))
}

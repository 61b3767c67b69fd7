#include "server/session/feed_link.h"

#include "proto/limits.h"

namespace surefoot::session {

void FeedLink::Read() {
  if (feed_ != nullptr && !end_ && !std::exchange(reading_, true)) feed_->Read();
}

void FeedLink::Respond(const Standing& standing, Estimation& estimation,
                       std::vector<std::string>& notices) {
  if (feed_ == nullptr || writing_) return;
  Outbox& outbox = estimation.outbox();
  const bool quiet = outbox.empty() && notices.empty();
  const bool flushed = flush_ && quiet && standing.settled && estimation.applied() >= *flush_ &&
                       (standing.acknowledged >= *flush_ || standing.failing);
  const bool progressed =
      resumable_ && (!greeted_ || (standing.recorded && standing.acknowledged > acknowledged_) ||
                     (!standing.has_input && estimation.applied() > answered_) ||
                     feed_->part_bytes() > part_bytes_);
  if (quiet && !progressed && !flushed && (!standing.ended || summary_sent_)) {
    if (standing.ended || (end_ && !standing.has_input && standing.settled &&
                           !estimation.finished() && !(flush_ && estimation.applied() >= *flush_)))
      End(end_.value_or(absl::OkStatus()));
    return;
  }

  if (std::exchange(greeted_, true) || !resumable_) {
    outbox.Fill(response_);
    for (std::string& notice : std::exchange(notices, {}))
      response_.add_warnings(std::move(notice));
    if (standing.ended && outbox.empty() && !std::exchange(summary_sent_, true)) {
      estimation.Summarize(*response_.mutable_summary());
    } else {
      response_.clear_summary();
    }
  }
  if (!resumable_) outbox.ConfirmAll();
  resumable_ || flushed ? Report(standing, flushed, estimation) : response_.clear_progress();
  writing_ = true;
  feed_->Write(response_);
}

void FeedLink::Report(const Standing& standing, bool flushed, Estimation& estimation) {
  if (estimation.outbox().empty()) answered_ = estimation.applied();
  v1::Progress& progress = *response_.mutable_progress();
  progress.set_accepted(standing.accepted);
  progress.set_acknowledged(acknowledged_ = standing.acknowledged);
  progress.set_answered(answered_);
  progress.set_part_bytes(part_bytes_ = feed_->part_bytes());
  progress.set_backlog(estimation.backlog());
  progress.set_output_period_ns(estimation.output_period().count());
  flushed ? progress.set_flushed(*std::exchange(flush_, std::nullopt)) : progress.clear_flushed();
  v1::Cursor& cursor = *progress.mutable_cursor();
  estimation.outbox().GetCursor(cursor);
  SetCountAt(proto::kWriterInCursor, writer_, cursor);
  SetCountAt(proto::kServerInCursor, server_, cursor);
}

void FeedLink::End(const absl::Status& status) {
  if (feed_ != nullptr) std::exchange(feed_, nullptr)->End(status);
}

}  // namespace surefoot::session

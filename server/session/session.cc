#include "server/session/session.h"

#include "core/base/status.h"
#include "files/recording.h"
#include "proto/limits.h"

namespace surefoot::session {
namespace {

// A stream's first request is read unasked, and may find those of the streams before it waiting.
constexpr size_t kMaxWaitingRequests = 2;

// A larger request takes too long to parse for one of gRPC's threads.
constexpr size_t kLargestQuickRequest = size_t{1} << 20;

// A session that has had a request this lately is about to have another.
constexpr std::chrono::milliseconds kStreaming(12);

constexpr size_t kMaxNotices = 32;

absl::Status HasFinished() {
  return absl::FailedPreconditionError("the session has finished. Create a new one.");
}

}  // namespace

Session::Session(Parts parts, server::Services& services)
    : key_(std::move(parts.key)),
      services_(services),
      recorder_(std::move(parts.recorder)),
      live_(parts.estimation->live()),
      strand_(std::make_shared<Strand>(live_ ? services.live : services.background,
                                       live_ ? services.icp : services.background, key_.owner)),
      writer_(parts.writer),
      estimation_(std::move(parts.estimation)),
      input_(estimation_->applied()),
      reported_(estimation_->counts()),
      work_(parts.work) {
  for (std::string& notice : parts.notices) Notify(std::move(notice));
  Description();
}

void Session::Attach(const std::shared_ptr<Feed>& feed, v1::StreamRequest first) {
  const uint64_t resumed = CountAt(first.received(), proto::kWriterInCursor);
  const uint64_t writer = resumed != 0 ? resumed : server::Services::RandomMark();
  if (writer_.exchange(writer) != writer && recorder_ != nullptr) recorder_->SetWriter(writer);
  // Without a disk, nothing is left of the output that another run of the server counted.
  const uint64_t server = CountAt(first.received(), proto::kServerInCursor);
  if (recorder_ == nullptr && server != 0 && server != services_.instance)
    first.mutable_received()->Clear();
  heard_ = server::SteadyNow();
  Run(true, [this, feed, writer, first = std::move(first)]() mutable {
    if (!closed_.ok() || feed->ended()) return feed->End(closed_);
    link_.End(absl::AbortedError("a newer stream has taken over the session."));
    link_ = FeedLink(feed, first.has_received(), writer, services_.instance);
    streaming_ = true;
    estimation_->outbox().SetPosesOnly(first.poses_only() && !live_);
    if (first.received().counts().empty()) {
      estimation_->outbox().StopSkipping();
    } else if (!estimation_->outbox().Rewind(first.received()) && !live_) {
      link_.EndInput(absl::DataLossError(
          "the session no longer has the output after this cursor. Replay the log again."));
    }
    // What earlier streams left goes first, to make room.
    Pump();
    Take(first);
  });
}

void Session::Received(std::shared_ptr<Feed> feed, size_t bytes) {
  const std::chrono::nanoseconds start = heard_ = server::SteadyNow();
  Run(live_ && bytes < kLargestQuickRequest, [this, feed = std::move(feed), start] {
    if (link_.feed() != feed.get()) return;
    link_.Received();
    if (const absl::Status status = feed->Parse(request_); !status.ok()) link_.EndInput(status);
    Take(request_);
    if (live_) services_.metrics.request_seconds.Observe(Seconds(server::SteadyNow() - start));
  });
}

void Session::InputEnded(std::shared_ptr<Feed> feed) {
  Run(live_, [this, feed = std::move(feed)] {
    if (link_.feed() != feed.get()) return;
    link_.EndInput(absl::OkStatus());
    Advance();
  });
}

void Session::Written(std::shared_ptr<Feed> feed) {
  Run(live_, [this, feed = std::move(feed)] {
    if (link_.feed() != feed.get()) return;
    link_.Written();
    Advance();
  });
}

void Session::Detach(std::shared_ptr<Feed> feed) {
  Run(true, [this, feed = std::move(feed)] {
    if (link_.feed() != feed.get() && link_.feed() != nullptr) return;
    link_ = {};
    streaming_ = false;
  });
}

void Session::Take(v1::StreamRequest& request) {
  const auto accept = [this](v1::StreamRequest& each) {
    if (link_.input_ended()) return;
    if (const absl::Status status = Accept(each); !status.ok()) link_.EndInput(status);
  };
  // Accept takes the measurements away.
  const uint64_t next =
      request.sequence() == 0 ? 0 : request.sequence() + request.measurements_size();
  const bool finish = request.finish();
  if (request.parts_end()) request.clear_finish();
  accept(request);
  if (request.parts_end() && !link_.input_ended()) {
    // The samples that came with its end do not wait for a scan.
    Pump();
    Respond(false);
    if (link_.feed() == nullptr) return;
    // The kernel wakes a client on this computer on the core that wrote to it, where it would wait
    // for all that the session does next.
    server::YieldUnlessCrowded();
    v1::StreamRequest joined;
    if (const absl::Status status = link_.feed()->ParseParts(joined); !status.ok())
      link_.EndInput(status);
    joined.set_sequence(next);
    joined.set_finish(finish);
    accept(joined);
  }
  Advance();
}

absl::Status Session::Accept(v1::StreamRequest& request) {
  estimation_->outbox().Confirm(request.received());
  if (request.has_flush()) {
    link_.AskFlush(request.flush());
    if (recorder_ != nullptr) services_.housekeeper.Hurry();
  }
  if (input_.Fresh(request) > 0) {
    if (estimation_->finished() || finish_asked_) return HasFinished();
    if (input_.requests() >= kMaxWaitingRequests)
      return absl::ResourceExhaustedError(
          "the session is still busy with the input of earlier streams. Read its output first.");
  }
  if (const uint64_t missing = input_.Missing(request); missing > 0) {
    const std::string what =
        absl::StrCat(missing, " measurements after number ", input_.accepted(), " never came");
    if (missing >= files::kMaxSequenceLeap)
      return base::BadInput("sequence: ", what, ". Number them from 1, or leave it 0.");
    if (!live_) return absl::DataLossError(what + ". Replay the log again.");
    Notify(absl::StrCat("stream: ", what, ". Give the client a larger buffer."));
    estimation_->outbox().StopSkipping();
  }
  input_.Take(request);
  finish_asked_ = finish_asked_ || (request.finish() && !estimation_->finished());
  return absl::OkStatus();
}

bool Session::Streaming() const {
  return live_ && Idle() < kStreaming && !estimation_->finished() && link_.feed() != nullptr &&
         !link_.input_ended() && !link_.flushing() && orders_.empty();
}

void Session::Advance() {
  if (closing_) return;
  do {
    Pump();
    if (live_) Respond(false);
  } while (DoChores());
  if (!live_) Description();
  // A robot's next estimate takes the news of its chores along.
  if (!Streaming()) Respond(true);
  Finished() ? audience_.End(absl::OkStatus()) : audience_.Show();
}

void Session::Pump() {
  const auto ready = [this] {
    return HasInput() && !closing_ && !estimation_->pipeline().Waiting() &&
           (live_ || !estimation_->outbox().full());
  };
  if (!ready()) return;
  const std::chrono::nanoseconds start = fed_.emplace(server::SteadyNow());
  told_of_silence_ = false;
  do {
    if (input_.empty()) {
      Finish();
    } else if (const absl::Status status = Apply(input_.front_sequence(), input_.front());
               status.ok()) {
      input_.Pop();
    } else {
      link_.Refuse(status);
      input_.Refuse();
      finish_asked_ = false;
    }
  } while (ready() && !strand_->overdue());
  work_ += server::SteadyNow() - start;
  if (!ready() || std::exchange(continued_, true)) return;
  Run(false, [this] {
    continued_ = false;
    Advance();
  });
}

absl::Status Session::Apply(uint64_t sequence, v1::Measurement& measurement) {
  if (live_ && measurement.has_scan()) {
    // A robot needs its other sensors. Emptied, the scan is counted as rejected, in a replay too.
    if (const absl::Status status = convert::CheckScan(measurement.scan()); !status.ok()) {
      if (!std::exchange(told_of_scan_, true))
        Notify(absl::StrCat(status.message(), " Such scans are left out."));
      measurement.mutable_scan()->clear_points();
    }
  }
  SUREFOOT_RETURN_IF_ERROR(estimation_->Apply(sequence, measurement));
  last_stamp_ns_ = measurement.stamp_ns();
  if (recorder_ != nullptr && recorder_->Add(sequence, measurement)) services_.housekeeper.Hurry();
  Collect();
  return absl::OkStatus();
}

void Session::Finish() {
  finish_asked_ = false;
  if (recorder_ != nullptr) {
    recorder_->AddFinish(estimation_->applied());
    services_.housekeeper.Hurry();
  }
  // Smoothing a whole log takes seconds.
  Description();
  estimation_->Finish();
  Collect();
}

void Session::Collect() {
  const Output& output = estimation_->pipeline().output();
  if (!output.estimates.empty()) made_ = fed_.value_or(made_);
  audience_.Take(output);
  estimation_->Collect();
}

void Session::Respond(bool after_chores) {
  if (link_.feed() == nullptr) return;
  const storage::Recorder::State disk =
      recorder_ != nullptr
          ? recorder_->state()
          : storage::Recorder::State{.durable = input_.accepted(), .finished = true};
  // A failure must be told before the summary that it releases.
  if (unrecorded_ == disk.failure.ok()) Report();
  const bool wants_input = !HasInput() && !estimation_->finished() && (live_ || !disk.backlogged);
  // A replay starts its next read first, so that it overlaps with building the response. A live
  // session sends its estimate first.
  if (wants_input && !live_) link_.Read();
  // Whoever has the summary may ask for scores, which must still be there after a crash.
  link_.Respond({.accepted = input_.accepted(),
                 .acknowledged = disk.durable,
                 .recorded = recorder_ != nullptr,
                 .has_input = HasInput(),
                 .settled = after_chores && Settled(),
                 .failing = !disk.failure.ok(),
                 .ended = Finished() && (disk.finished || !disk.failure.ok())},
                *estimation_, notices_);
  if (wants_input) link_.Read();
}

// Returns whether input that waited may now go on.
bool Session::DoChores() {
  const bool waited = estimation_->pipeline().Waiting();
  for (ScanResult& result : std::exchange(results_, {})) {
    if (live_) server::YieldUnlessCrowded();
    job_out_ = job_out_ && result.map != nullptr;
    estimation_->pipeline().Add(std::move(result));
    Collect();
  }
  // Now, because with scans queuing there is no other moment at which none is out.
  CheckpointIfDue();
  StartJobs();
  ObeyOrders();
  return waited && !estimation_->pipeline().Waiting();
}

void Session::ObeyOrders() {
  for (; !orders_.empty() && !estimation_->pipeline().Waiting(); orders_.pop_front()) {
    Order& order = *orders_.front();
    const bool flush = order.command.kind_case() == v1::Measurement::KIND_NOT_SET;
    if (flush && !order.taken && (HasInput() || !Settled())) return;
    if (order.taken.exchange(true)) continue;
    order.command.set_stamp_ns(last_stamp_ns_);
    order.done.set_value(flush                     ? absl::OkStatus()
                         : estimation_->finished() ? HasFinished()
                                                   : Apply(estimation_->applied(), order.command));
  }
}

void Session::Notify(std::string notice) {
  services_.log.Warn("session_warning",
                     {{"owner", key_.owner}, {"session", key_.id}, {"message", notice}});
  if (recent_notices_.size() == kMaxNotices) recent_notices_.erase(recent_notices_.begin());
  recent_notices_.push_back(notice);
  if (notices_.size() < kMaxNotices) notices_.push_back(std::move(notice));
}

void Session::Report() {
  const server::SessionCounts counts = estimation_->counts();
  services_.metrics.Count(std::exchange(reported_, counts), counts);
  held_bytes_ = estimation_->HeldBytes() + input_.bytes();
  const absl::Status failure = recorder_ != nullptr ? recorder_->state().failure : absl::OkStatus();
  if (unrecorded_.exchange(!failure.ok()) == !failure.ok()) return;
  Notify(failure.ok() ? "storage: the session is being recorded again."
                      : absl::StrCat("storage: the session cannot be recorded (", failure.message(),
                                     "). Estimation goes on, but nothing is acknowledged. Make "
                                     "room in the server's state directory."));
}

}  // namespace surefoot::session

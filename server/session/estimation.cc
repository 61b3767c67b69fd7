#include "server/session/estimation.h"

#include "core/pipeline/checkpoint.h"
#include "files/recording.h"
#include "proto/scores.h"
#include "server/convert/config.h"
#include "server/convert/output.h"

namespace surefoot {

std::chrono::nanoseconds SteadyNow() { return std::chrono::steady_clock::now().time_since_epoch(); }

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Create(
    const v1::CreateSessionRequest& request) {
  v1::RecordingStart start;
  *start.mutable_session() = request;
  return Begin(start);
}

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Begin(const v1::RecordingStart& start) {
  return Make(start, nullptr);
}

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Restore(const v1::Checkpoint& checkpoint) {
  SUREFOOT_ASSIGN_OR_RETURN(auto estimation, Make(checkpoint.start(), &checkpoint.pipeline()));
  SUREFOOT_RETURN_IF_ERROR(Unpack(checkpoint.score(), estimation->score_));
  SUREFOOT_RETURN_IF_ERROR(estimation->outbox_.Load(checkpoint));
  Output latest;
  SUREFOOT_RETURN_IF_ERROR(Unpack(checkpoint.latest(), latest));
  if (!latest.estimates.empty()) estimation->latest_ = latest.estimates.back();
  estimation->finished_ = checkpoint.finished();
  return estimation;
}

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Make(const v1::RecordingStart& start,
                                                             const std::string* saved) {
  const v1::CreateSessionRequest& request = start.session();
  if (!v1::SessionMode_IsValid(request.mode()))
    return BadInput("mode: it is unknown. Use live or replay.");
  const Pipeline::Options options = {request.mode() == v1::SESSION_MODE_LIVE, SteadyNow};
  SUREFOOT_ASSIGN_OR_RETURN(const Config config, FromProto(request.config()));
  if (options.live && config.estimator.smoothed == Smoothing::kWholeLog) {
    return BadInput(
        "estimator.smoothed: a live session cannot smooth a whole log. Use lagged, or a replay.");
  }
  SUREFOOT_ASSIGN_OR_RETURN(auto pipeline, saved == nullptr
                                               ? Pipeline::Create(config, options)
                                               : Pipeline::Restore(config, options, *saved));
  std::unique_ptr<Estimation> estimation(new Estimation(start, std::move(pipeline)));
  if (!start.joint_names().empty())
    SUREFOOT_RETURN_IF_ERROR(estimation->decoder_.LearnNames(start.joint_names()));
  return estimation;
}

Estimation::Estimation(const v1::RecordingStart& start, std::unique_ptr<Pipeline> pipeline)
    : request_(start.session()),
      pipeline_(std::move(pipeline)),
      decoder_(pipeline_->joint_names(), request_.config().robot().feet_size()),
      applied_(start.applied()) {}

absl::Status Estimation::Apply(uint64_t sequence, const v1::Measurement& measurement) {
  if (measurement.has_truth()) {
    if (const auto truth = FromProto(measurement.stamp_ns(), measurement.truth()))
      score_.AddTruth(*truth);
  } else {
    SUREFOOT_ASSIGN_OR_RETURN(Measurement decoded, decoder_.Decode(measurement));
    pipeline_->Add(std::move(decoded));
  }
  applied_ = sequence;
  return absl::OkStatus();
}

void Estimation::Finish() {
  finished_ = true;
  pipeline_->Finish();
}

void Estimation::Collect() {
  Output& output = pipeline_->output();
  score_.Add(output);
  if (!output.estimates.empty()) latest_ = output.estimates.back();
  outbox_.Take(output);
  if (live()) outbox_.Shed();
}

v1::RecordingStart Estimation::Start() const {
  v1::RecordingStart start;
  start.set_version(kRecordingVersion);
  *start.mutable_session() = request_;
  *start.mutable_joint_names() = decoder_.names_sent();
  start.set_applied(applied_);
  return start;
}

v1::Checkpoint Estimation::Save() const {
  v1::Checkpoint checkpoint;
  *checkpoint.mutable_start() = Start();
  checkpoint.set_finished(finished_);
  checkpoint.set_pipeline(pipeline_->Save());
  checkpoint.set_score(Pack(score_));
  Output latest;
  if (latest_) latest.estimates.push_back(*latest_);
  checkpoint.set_latest(Pack(latest));
  outbox_.Save(checkpoint);
  return checkpoint;
}

void Estimation::Describe(v1::Session& description) const {
  description.set_id(request_.id());
  description.set_mode(request_.mode());
  *description.mutable_feet() = request_.config().robot().feet();
  description.mutable_joints()->Assign(pipeline_->joint_names().begin(),
                                       pipeline_->joint_names().end());
  if (latest_) ToProto(*latest_, *description.mutable_latest());
  Summarize(*description.mutable_summary());
}

void Estimation::Summarize(v1::Summary& summary) const {
  ToProto(pipeline_->summary(), summary);
  summary.set_estimates_dropped(outbox_.estimates_dropped());
}

SessionCounts Estimation::counts() const {
  const Summary summary = pipeline_->summary();
  return {summary.counts, summary.resets, outbox_.estimates_made(), outbox_.estimates_dropped()};
}

}  // namespace surefoot

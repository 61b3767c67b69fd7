#include "server/session/estimation.h"

#include "core/pipeline/checkpoint.h"
#include "files/recording.h"
#include "proto/scores.h"
#include "proto/session_id.h"
#include "server/convert/config.h"
#include "server/convert/output.h"

namespace surefoot::session {
namespace {

bool SendsPoints(const v1::SessionConfig& config, const std::string& lidar) {
  return config.lidar().send_points() ||
         std::ranges::any_of(config.lidars(), [&](const v1::LidarConfig& each) {
           return each.name() == lidar && each.send_points();
         });
}

}  // namespace

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Create(
    const v1::CreateSessionRequest& request, const SharedMap& map) {
  v1::RecordingStart start;
  *start.mutable_session() = request;
  return Begin(start, map);
}

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Begin(const v1::RecordingStart& start,
                                                              const SharedMap& map) {
  return Make(start, map, nullptr);
}

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Restore(const v1::Checkpoint& checkpoint,
                                                                const SharedMap& map) {
  SUREFOOT_ASSIGN_OR_RETURN(auto estimation, Make(checkpoint.start(), map, &checkpoint.pipeline()));
  SUREFOOT_RETURN_IF_ERROR(pipeline::Unpack(checkpoint.score(), estimation->score_));
  SUREFOOT_RETURN_IF_ERROR(estimation->outbox_.Load(checkpoint));
  Output latest;
  SUREFOOT_RETURN_IF_ERROR(pipeline::Unpack(checkpoint.latest(), latest));
  if (!latest.estimates.empty()) estimation->latest_ = latest.estimates.back();
  estimation->finished_ = checkpoint.finished();
  return estimation;
}

absl::StatusOr<std::unique_ptr<Estimation>> Estimation::Make(const v1::RecordingStart& start,
                                                             const SharedMap& map,
                                                             const std::string* saved) {
  const v1::CreateSessionRequest& request = start.session();
  if (!v1::SessionMode_IsValid(request.mode()))
    return base::BadInput("mode: it is unknown. Use live or replay.");
  constexpr size_t kMostLabelBytes = 256;
  if (request.label().size() > kMostLabelBytes)
    return base::BadInput("label: it is too long. Give up to ", kMostLabelBytes, " bytes.");
  const Pipeline::Options options = {request.mode() == v1::SESSION_MODE_LIVE, server::ThreadTime};
  SUREFOOT_ASSIGN_OR_RETURN(Config config, convert::FromProto(request.config()));
  if (!request.config().map().name().empty()) {
    if (map == nullptr)
      return absl::FailedPreconditionError(
          "the session's map is missing from its folder. Put it back, or delete the session.");
    config.map.given = map;
  }
  if (options.live && config.estimator.smoothed == Smoothing::kWholeLog) {
    return base::BadInput(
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
      decoder_(pipeline_->joint_names(), request_.config()),
      applied_(start.applied()),
      map_name_(start.map_name()) {}

absl::Status Estimation::Apply(uint64_t sequence, const v1::Measurement& measurement) {
  if (measurement.has_truth()) {
    if (const auto truth = proto::FromProto(measurement.stamp_ns(), measurement.truth()))
      score_.AddTruth(*truth);
  } else if (measurement.has_set_pose()) {
    SUREFOOT_RETURN_IF_ERROR(pipeline_->SetPose(convert::FromProto(measurement.set_pose())));
  } else if (measurement.has_set_map()) {
    const absl::StatusOr<SharedMap> map = ReadMap(measurement.set_map());
    if (!map.ok()) return base::BadInput("set_map: ", map.status().message());
    SUREFOOT_RETURN_IF_ERROR(pipeline_->SetMap(*map));
    map_name_ = proto::IsId(measurement.map_name()) ? measurement.map_name() : "unnamed";
  } else if (measurement.has_reset()) {
    SUREFOOT_RETURN_IF_ERROR(pipeline_->Reset());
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
  const Estimate* before = latest_ ? &*latest_ : nullptr;
  for (const Estimate& estimate : output.estimates)
    validity_.Add(estimate, std::exchange(before, &estimate));
  if (!output.estimates.empty()) latest_ = output.estimates.back();
  for (ScanReport& scan : output.scans) {
    if (!SendsPoints(request_.config(), scan.lidar)) scan.points = std::vector<Eigen::Vector3f>();
  }
  outbox_.Take(output);
  if (live()) outbox_.Shed(backlog());
}

v1::RecordingStart Estimation::Start() const {
  v1::RecordingStart start;
  start.set_version(files::kRecordingVersion);
  *start.mutable_session() = request_;
  *start.mutable_joint_names() = decoder_.names_sent();
  start.set_applied(applied_);
  start.set_map_name(map_name_);
  return start;
}

v1::Checkpoint Estimation::Save() const {
  return SaveAround([this] { return pipeline_->Save(); })();
}

std::function<v1::Checkpoint()> Estimation::SaveLater() const {
  return SaveAround(pipeline_->SaveLater());
}

std::function<v1::Checkpoint()> Estimation::SaveAround(
    std::function<std::string()> pipeline) const {
  v1::Checkpoint checkpoint;
  *checkpoint.mutable_start() = Start();
  checkpoint.set_finished(finished_);
  Output latest;
  if (latest_) latest.estimates.push_back(*latest_);
  Output unconfirmed = outbox_.Save(checkpoint);
  return [checkpoint = std::move(checkpoint), pipeline = std::move(pipeline), score = score_,
          latest = std::move(latest), unconfirmed = std::move(unconfirmed)]() mutable {
    checkpoint.set_pipeline(pipeline());
    checkpoint.set_score(pipeline::Pack(score));
    checkpoint.set_latest(pipeline::Pack(latest));
    checkpoint.set_output(pipeline::Pack(unconfirmed));
    return std::move(checkpoint);
  };
}

Stamp Estimation::output_period() const {
  const double rate = request_.config().output().rate();
  return rate > 0 ? FromSeconds(1 / rate) : Stamp();
}

void Estimation::Describe(v1::Session& description) const {
  description.set_id(request_.id());
  description.set_label(request_.label());
  description.set_mode(request_.mode());
  const v1::MapConfig& map = request_.config().map();
  description.set_map_name(!map_name_.empty() ? map_name_
                           : map.has_title()  ? map.title()
                                              : map.name());
  *description.mutable_feet() = request_.config().robot().feet();
  description.mutable_joints()->Assign(pipeline_->joint_names().begin(),
                                       pipeline_->joint_names().end());
  Summarize(*description.mutable_summary());
}

void Estimation::Summarize(v1::Summary& summary) const {
  convert::ToProto(pipeline_->summary(), summary);
  summary.set_estimates_dropped(outbox_.estimates_dropped());
}

server::SessionCounts Estimation::counts() const {
  const Summary summary = pipeline_->summary();
  // With the events that no estimate has reported yet.
  server::ValidityCounts validity = validity_;
  validity.Add(summary.events, latest_ ? &*latest_ : nullptr);
  return {summary.counts, summary.resets, outbox_.estimates_made(), outbox_.estimates_dropped(),
          std::move(validity)};
}

}  // namespace surefoot::session

#include <atomic>

#include "files/spool.h"
#include "proto/scores.h"
#include "server/handlers/handlers.h"

namespace surefoot {
namespace {

// Poses wait on the disk, at 104 bytes each. This is over a day at 500 Hz.
constexpr size_t kMaxPoses = 50'000'000;
constexpr int kMaxUploads = 4;

std::atomic<int> uploads = 0;

class Upload {
 public:
  explicit Upload(const char* name) : name_(name) {}

  absl::Status Add(const google::protobuf::RepeatedPtrField<v1::StampedPose>& poses) {
    if (poses_.size() + poses.size() > kMaxPoses) {
      return absl::ResourceExhaustedError(absl::StrCat(name_, ": it has over ", kMaxPoses,
                                                       " poses. Thin it, or score it in parts."));
    }
    for (const v1::StampedPose& message : poses) {
      const std::optional<StampedPose> pose = FromProto(message.stamp_ns(), message.pose());
      if (!pose || pose->stamp < last_) {
        return BadInput(
            name_, ", pose ", poses_.size() + 1,
            pose ? ": it is earlier than the one before. Sort them by stamp."
                 : ": it has a number that is not finite, or far too large. Leave it out.");
      }
      last_ = pose->stamp;
      SUREFOOT_RETURN_IF_ERROR(poses_.Add(*pose));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<TrajectoryView> View() { return poses_.View(); }

 private:
  const char* name_;
  Spool<StampedPose> poses_;
  Stamp last_ = Stamp::min();
};

// One step at a time: it reads again only when a worker has stored the last piece.
class ScoreReactor final : public grpc::ServerReadReactor<grpc::ByteBuffer> {
 public:
  ScoreReactor(Call call, grpc::ByteBuffer& response)
      : call_(std::move(call)), response_(response) {
    if (!call_.owner.ok()) {
      Finish(call_.End(call_.owner.status()));
    } else if (++uploads > kMaxUploads) {
      End(absl::ResourceExhaustedError(absl::StrCat("the server is already scoring ", kMaxUploads,
                                                    " uploads. Try again later.")));
    } else {
      StartRead(&piece_);
    }
  }

  void OnReadDone(bool ok) override {
    call_.workers.Submit([this, ok](std::chrono::nanoseconds) {
      const absl::Status status = cancelled_ ? absl::CancelledError() : ok ? Store() : Answer();
      ok&& status.ok() ? StartRead(&piece_) : End(status);
    });
  }

  void OnCancel() override { cancelled_ = true; }
  void OnDone() override { delete this; }

 private:
  absl::Status Store() {
    v1::ScoreTrajectoriesRequest request;
    SUREFOOT_RETURN_IF_ERROR(Parse(piece_, request));
    if (!options_) {
      SUREFOOT_ASSIGN_OR_RETURN(options_, FromProto(request.options()));
    }
    SUREFOOT_RETURN_IF_ERROR(estimate_.Add(request.estimate()));
    return truth_.Add(request.truth());
  }

  absl::Status Answer() {
    SUREFOOT_ASSIGN_OR_RETURN(const TrajectoryView estimate, estimate_.View());
    SUREFOOT_ASSIGN_OR_RETURN(const TrajectoryView truth, truth_.View());
    SUREFOOT_ASSIGN_OR_RETURN(const Scores scores,
                              Score(estimate, truth, options_.value_or(ScoreOptions())));
    v1::Scores response;
    ToProto(scores, response);
    response_ = Serialize(response);
    return absl::OkStatus();
  }

  void End(const absl::Status& status) {
    --uploads;
    Finish(call_.End(status));
  }

  const Call call_;
  grpc::ByteBuffer& response_;

  std::atomic<bool> cancelled_ = false;
  grpc::ByteBuffer piece_;
  std::optional<ScoreOptions> options_;
  Upload estimate_{"estimate"};
  Upload truth_{"truth"};
};

}  // namespace

grpc::ServerReadReactor<grpc::ByteBuffer>* HandleScoreTrajectories(Call call,
                                                                   grpc::ByteBuffer& response) {
  return new ScoreReactor(std::move(call), response);
}

}  // namespace surefoot

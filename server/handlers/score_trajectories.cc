#include <atomic>

#include "files/spool.h"
#include "proto/scores.h"
#include "server/handlers/handlers.h"
#include "server/handlers/wire.h"

namespace surefoot::handlers {
namespace {

// Poses wait on the disk, at 104 bytes each. This is over a day at 500 Hz.
constexpr size_t kMaxPoses = 50'000'000;

class Upload {
 public:
  explicit Upload(const char* name) : name_(name) {}

  absl::Status Add(const google::protobuf::RepeatedPtrField<v1::StampedPose>& poses) {
    if (poses_.size() + poses.size() > kMaxPoses) {
      return absl::ResourceExhaustedError(absl::StrCat(name_, ": it has over ", kMaxPoses,
                                                       " poses. Thin it, or score it in parts."));
    }
    for (const v1::StampedPose& message : poses) {
      const std::optional<StampedPose> pose = proto::FromProto(message.stamp_ns(), message.pose());
      if (!pose || pose->stamp < last_) {
        return base::BadInput(
            name_, ", pose ", poses_.size() + 1,
            pose ? ": it is earlier than the one before. Sort them by stamp."
                 : ": it has a number that is not finite, or far too large. Leave it out.");
      }
      last_ = pose->stamp;
      SUREFOOT_RETURN_IF_ERROR(poses_.Add(*pose));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<evaluation::TrajectoryView> View() { return poses_.View(); }

 private:
  const char* name_;
  files::Spool<StampedPose> poses_;
  Stamp last_ = Stamp::min();
};

// One step at a time: it reads again only when a worker has stored the last piece.
class ScoreReactor final : public Reactor {
 public:
  using Reactor::Reactor;

 private:
  void OnRequest(bool ok) override {
    Work([this, ok] { return ok ? Store() : Answer(); });
  }

  absl::Status Store() {
    v1::ScoreTrajectoriesRequest request;
    SUREFOOT_RETURN_IF_ERROR(Parse(in_, request));
    if (!options_) {
      SUREFOOT_ASSIGN_OR_RETURN(options_, proto::FromProto(request.options()));
    }
    SUREFOOT_RETURN_IF_ERROR(estimate_.Add(request.estimate()));
    SUREFOOT_RETURN_IF_ERROR(truth_.Add(request.truth()));
    ReadNext(true);
    return absl::OkStatus();
  }

  absl::Status Answer() {
    SUREFOOT_ASSIGN_OR_RETURN(const evaluation::TrajectoryView estimate, estimate_.View());
    SUREFOOT_ASSIGN_OR_RETURN(const evaluation::TrajectoryView truth, truth_.View());
    SUREFOOT_ASSIGN_OR_RETURN(
        const evaluation::Scores scores,
        evaluation::Score(estimate, truth, options_.value_or(evaluation::ScoreOptions())));
    v1::Scores response;
    proto::ToProto(scores, response);
    Conclude(absl::OkStatus(), &response);
    return absl::OkStatus();
  }

  std::optional<evaluation::ScoreOptions> options_;
  Upload estimate_{"estimate"};
  Upload truth_{"truth"};
};

}  // namespace

std::shared_ptr<Reactor> HandleScoreTrajectories(Call call) {
  return std::make_shared<ScoreReactor>(std::move(call));
}

}  // namespace surefoot::handlers

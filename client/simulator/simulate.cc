#include "client/simulator/simulate.h"

#include <fstream>

#include "client/logs/map_file.h"
#include "client/simulator/recorder.h"
#include "client/simulator/trot.h"
#include "core/base/status.h"
#include "core/estimate.h"
#include "files/draft.h"

namespace surefoot::sim {
namespace {

namespace fs = std::filesystem;

// The robot settles on its feet for this long before the log begins.
constexpr int64_t kSettlingSteps = 1000;

bool MayReplace(const fs::path& folder) {
  std::error_code error;
  std::string first_line;
  std::getline(std::ifstream(folder / "surefoot.yaml"), first_line);
  return !fs::exists(folder, error) ||
         (fs::is_directory(folder, error) && fs::is_empty(folder, error)) ||
         first_line == kSimulatedMark;
}

absl::Status Walk(const SimulationOptions& options, const fs::path& folder) {
  World world = MakeWorld(options.world, options.seed, options.seconds, options.plate_friction);
  if (options.varied.terrain && options.world != WorldKind::kIndoor) AddHill(options.seed, world);
  if (options.world == WorldKind::kIndoor) MoveFurniture(options.moved, options.seed, world);
  AddPeople(options.people, options.seed, world);
  const Variation variation = Variation::Draw(options.varied, options.seed);
  SUREFOOT_ASSIGN_OR_RETURN(Physics physics, Physics::Create(world, variation));
  Truth truth = physics.Observe();
  Trot trot(world, variation.gait, physics.mass(), options.stand_seconds, truth);
  std::optional<Recorder> recorder;
  const int64_t steps = std::llround(options.seconds / kPhysicsStep);
  for (int64_t step = -kSettlingSteps; step < steps; ++step) {
    if (step == 0) recorder.emplace(options, world, variation, folder, truth);
    const double time = static_cast<double>(step) * kPhysicsStep;
    const Forces forces = physics.Step(trot.Torques(time, truth));
    truth = physics.Observe();
    if (!((truth.orientation * Vec3::UnitZ()).z() > 0.5)) {
      return absl::InternalError(
          absl::StrCat("the robot fell after ", time, " s. Try another seed, or more friction."));
    }
    if (recorder) SUREFOOT_RETURN_IF_ERROR(recorder->Record(truth, forces));
    if (step % 100 == 0 && !options.progress(std::max(0., time / options.seconds)))
      return absl::CancelledError("interrupted.");
  }
  return recorder ? recorder->Close()
                  : base::BadInput("the simulation must last at least a millisecond.");
}

}  // namespace

absl::Status Simulate(const SimulationOptions& options, const fs::path& folder) {
  if (options.more_scanners.size() >= kLidars.size())
    return base::BadInput("--more-scanners: too many are listed. List at most ", kLidars.size() - 1,
                          ".");
  if (!MayReplace(folder)) {
    return base::BadInput(folder.string(),
                          ": it exists and is not a simulated log. Give a new folder.");
  }
  std::error_code error;
  for (const fs::path& file : fs::recursive_directory_iterator(
           folder, fs::directory_options::skip_permission_denied, error)) {
    if (logs::IsMapFile(file))
      return base::BadInput(folder.string(), ": replacing it would destroy the map ", file.string(),
                            ". Move that, or give a new folder.");
  }
  fs::path target = files::FollowLinks(folder);
  if (!target.has_filename()) target = target.parent_path();
  const auto refuse = [&](const absl::Status& cause) {
    return base::BadInput(folder.string(), ": cannot be written (", cause.message(),
                          "). Give another folder.");
  };
  fs::create_directories(target.parent_path(), error);
  absl::StatusOr<files::Draft> draft = files::Draft::OfFolder(target);
  if (!draft.ok()) return refuse(draft.status());
  SUREFOOT_RETURN_IF_ERROR(Walk(options, draft->path()));
  fs::remove_all(target, error);
  const absl::Status status = draft->Commit();
  return status.ok() ? status : refuse(status);
}

}  // namespace surefoot::sim

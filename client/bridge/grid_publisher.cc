#include "client/bridge/grid_publisher.h"

#include "client/bridge/say.h"
#include "client/maps/occupancy_grid.h"
#include "core/base/status.h"
#include "core/pipeline/pipeline.h"
#include "proto/map_state.h"

namespace surefoot::bridge {
namespace {

constexpr std::chrono::milliseconds kGridPeriod(250);
// While a map grows, making its grid takes one part in so many of a core.
constexpr int kPausePerGrid = 20;

// A site too large for so many cells, which are a byte each, gets coarser ones.
constexpr double kGridResolutionM = 0.05;
constexpr double kMostGridCells = 25e6;

// For unknown, free and occupied.
constexpr std::array<uint8_t, 3> kOccupancyOfCell = {255, 0, 100};

}  // namespace

GridPublisher::GridPublisher(const Client& client, Bus::Publisher publisher, std::string frame,
                             const RosClock& clock)
    : client_(client), publisher_(publisher), frame_(std::move(frame)), clock_(clock) {
  ticker_.Start(kGridPeriod, [this] { Look(); });
}

void GridPublisher::Follow(std::string session_id) {
  const std::lock_guard lock(mutex_);
  session_id_ = std::move(session_id);
}

void GridPublisher::Look() {
  std::unique_lock lock(mutex_);
  const std::string id = session_id_;
  lock.unlock();
  if (id.empty() || !publisher_.HasReaders()) return;
  const absl::StatusOr<v1::Session> session = client_.GetSession(id);
  if (!session.ok() || session->summary().map().keyframes() == 0 || !session->latest().has_floor())
    return;

  const Clock::time_point start = Clock::now();
  const v1::MapSummary& summary = session->summary().map();
  const std::array now_has = {summary.id(), summary.keyframes(), summary.health().loops()};
  if (now_has != fetched_ && (start > next_fetch_ || summary.id() != fetched_[0])) {
    if (!Fetch(id).ok()) return;
    fetched_ = now_has;
  }
  const v1::Estimate& latest = session->latest();
  const bool is_placed = proto::IsPlaced(summary.health());
  const maps::Storey storey =
      maps::ChooseStorey(
          storeys_,
          is_placed ? std::optional(latest.base().world().position().z() - latest.ground().height())
                    : published_floor_m_,
          0)
          .value_or(storeys_.front());
  if (published_floor_m_ == storey.floor_m) return;
  const absl::Status status = Publish(storey, latest.floor().world_z());
  if (absl::IsUnavailable(status)) return;
  if (!status.ok()) Say(absl::StrCat("the map's grid cannot be published: ", status.message()));
  published_floor_m_ = storey.floor_m;
  next_fetch_ = start + kPausePerGrid * (Clock::now() - start);
}

absl::Status GridPublisher::Fetch(const std::string& session_id) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::string bytes, client_.DownloadMapOf(session_id, true));
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap map, ReadMap(bytes));
  map_ = maps::WithOccupancies(*map);
  storeys_ = maps::StoreysOf(map_);
  published_floor_m_.reset();
  return absl::OkStatus();
}

absl::Status GridPublisher::Publish(const maps::Storey& storey, double floor_z) const {
  Eigen::AlignedBox3d walked;
  for (const uint32_t k : storey.keyframes) walked.extend(map_.keyframes[k].pose.position);
  const double coarseness =
      std::sqrt(walked.sizes().head<2>().prod() / kMostGridCells) / kGridResolutionM;
  const double resolution_m = kGridResolutionM * std::max(std::ceil(coarseness), 1.);
  SUREFOOT_ASSIGN_OR_RETURN(const maps::OccupancyGrid grid,
                            maps::OccupancyGrid::Make(map_, storey, resolution_m));
  std::string cells;
  for (int row = 0; row < grid.size().y(); ++row) cells += grid.Row(row, kOccupancyOfCell);
  const Vector3 corner(grid.corner().x(), grid.corner().y(), storey.floor_m - floor_z);
  return publisher_.Write(
             ros::EncodeGrid({clock_.Now(), frame_}, corner, resolution_m, grid.size().x(), cells))
             ? absl::OkStatus()
             : absl::UnavailableError("a reader still lacks the one before");
}

}  // namespace surefoot::bridge

#include "client/bridge/map_keeper.h"

#include "client/bridge/say.h"
#include "client/logs/map_file.h"
#include "core/base/status.h"
#include "files/draft.h"

namespace surefoot::bridge {
namespace {

constexpr std::chrono::milliseconds kLookPeriod(500);

// Each fetch copies and writes the whole map, so a large one is fetched less often: the pause
// after it is this many times as long as it took. The longest pause leaves a power cut under 30 s.
constexpr int kPausePerWork = 50;
constexpr std::chrono::seconds kLongestPause(20);

}  // namespace

MapKeeper::MapKeeper(const Client& client, std::filesystem::path file)
    : client_(client), file_(std::move(file)) {
  ticker_.Start(kLookPeriod, [this] { FetchIfGrown(); });
}

void MapKeeper::Follow(std::optional<v1::CreateSessionRequest> request) {
  const std::lock_guard lock(mutex_);
  followed_ = std::move(request);
}

void MapKeeper::FetchIfGrown() {
  std::unique_lock lock(mutex_);
  const std::string id = followed_ ? followed_->id() : "";
  lock.unlock();
  const Clock::time_point start = Clock::now();
  if (id.empty() || start < next_fetch_) return;
  if (const absl::StatusOr<v1::Session> session = client_.GetSession(id); session.ok()) {
    const v1::MapSummary& summary = session->summary().map();
    const std::pair counts(summary.keyframes(), summary.health().loops());
    // A refresh changes neither count.
    const bool due = counts != fetched_keyframes_and_loops_ || start > fetched_at_ + kLongestPause;
    if (due && Fetch(id).ok()) {
      fetched_keyframes_and_loops_ = counts;
      fetched_at_ = start;
    }
  }
  // A failure shows in `trouble`, and the write is tried again next time.
  Write().IgnoreError();
  next_fetch_ =
      start + std::min<Clock::duration>(kPausePerWork * (Clock::now() - start), kLongestPause);
}

absl::Status MapKeeper::Fetch(const std::string& id) {
  const std::lock_guard work_lock(work_mutex_);
  SUREFOOT_ASSIGN_OR_RETURN(std::string bytes, client_.DownloadMapOf(id));
  const std::lock_guard lock(mutex_);
  unwritten_ = unwritten_ || bytes != map_;
  map_ = std::move(bytes);
  if (followed_) client_.SetRevival(*followed_, map_);
  return absl::OkStatus();
}

void MapKeeper::TakeFromFile() {
  const std::lock_guard work_lock(work_mutex_);
  if (!map().empty() || !logs::IsMapFile(file_)) return;
  std::string bytes = logs::ReadMapFile(file_).value_or("");
  const std::lock_guard lock(mutex_);
  map_ = std::move(bytes);
}

absl::Status MapKeeper::Write() {
  const std::lock_guard work_lock(work_mutex_);
  if (file_.empty() || !unwritten_) return absl::OkStatus();
  const std::string bytes = map();
  const absl::StatusOr<std::string> kept = logs::KeepReplacedMap(file_, bytes);
  if (kept.ok() && !kept->empty()) Say(*kept);
  absl::Status status = kept.status();
  if (status.ok()) status = files::WriteWhole(files::FollowLinks(file_), bytes);
  unwritten_ = !status.ok();
  if (!status.ok())
    status = absl::DataLossError(absl::StrCat("--save-map: the map cannot be written (",
                                              status.message(), "). Make room on its disk."));
  const std::lock_guard lock(mutex_);
  if (trouble_.empty() && !status.ok()) Say(std::string(status.message()));
  trouble_ = std::string(status.message());
  return status;
}

absl::Status MapKeeper::Release() {
  SUREFOOT_RETURN_IF_ERROR(Write());
  const std::scoped_lock lock(work_mutex_, mutex_);
  map_.clear();
  unwritten_ = false;
  return absl::OkStatus();
}

std::string MapKeeper::map() const {
  const std::lock_guard lock(mutex_);
  return map_;
}

std::string MapKeeper::trouble() const {
  const std::lock_guard lock(mutex_);
  return trouble_;
}

}  // namespace surefoot::bridge

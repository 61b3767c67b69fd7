#include "server/session/registry.h"

#include "absl/strings/escaping.h"
#include "core/base/status.h"
#include "files/recording.h"
#include "proto/limits.h"
#include "proto/session_id.h"
#include "server/session/recovery.h"

namespace surefoot::session {
namespace {

absl::Status NotFound(const std::string& id) {
  return absl::NotFoundError(absl::StrCat("there is no session '",
                                          absl::CHexEscape(id.substr(0, proto::kMaxIdLength)),
                                          "'. List the sessions, or create it."));
}

absl::Status AlreadyExists(const std::string& id) {
  return absl::AlreadyExistsError(
      absl::StrCat("session '", id, "' already exists. Stream to it, or delete it first."));
}

absl::Status Stopping() {
  return absl::UnavailableError("the server is stopping. Try another, or try again.");
}

absl::Status Replaced() {
  return absl::AbortedError(
      "a newer stream has taken over the session, so this one cannot resume.");
}

absl::Status IdleFor(std::chrono::nanoseconds time) {
  return absl::DeadlineExceededError(absl::StrCat(
      "the session had no input for ", std::chrono::round<std::chrono::seconds>(time).count(),
      " s, and was stopped. Keep sending, or raise the server's --idle-timeout."));
}

std::unique_ptr<storage::Recorder> RecorderFor(const Estimation& estimation,
                                               storage::SessionFolder folder, uint32_t segment,
                                               std::string map = "") {
  return std::make_unique<storage::Recorder>(std::move(folder), estimation.Start(), segment,
                                             estimation.finished(), !estimation.live(),
                                             std::move(map));
}

}  // namespace

class Registry::Turn {
 public:
  Turn(Registry& registry, storage::SessionKey key) : registry_(registry), key_(std::move(key)) {
    std::unique_lock lock(registry_.mutex_);
    registry_.turn_ended_.wait(lock, [this] { return registry_.turns_.insert(key_).second; });
  }
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
  ~Turn() {
    const std::lock_guard lock(registry_.mutex_);
    registry_.turns_.erase(key_);
    registry_.turn_ended_.notify_all();
  }

 private:
  Registry& registry_;
  const storage::SessionKey key_;
};

Registry::Registry(Limits limits, std::optional<storage::Store> store, server::Services& services)
    : limits_(limits), store_(std::move(store)), services_(services) {
  services_.metrics.sessions_limit.Set(static_cast<double>(limits.sessions));
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Create(const std::string& owner,
                                                          v1::CreateSessionRequest request) {
  if (request.id().empty()) request.set_id(proto::RandomSessionId());
  if (!proto::IsId(request.id())) {
    return base::BadInput("id: it is not allowed. Use ", proto::kIdRule, ".");
  }
  Session::Parts parts = {{owner, request.id()}};
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap map, MapFor(owner, request.config()));
  SUREFOOT_ASSIGN_OR_RETURN(parts.estimation, Estimation::Create(request, map));
  const Turn turn(*this, parts.key);
  SUREFOOT_ASSIGN_OR_RETURN(const auto running, Lookup(parts.key));
  if (running != nullptr) return AlreadyExists(request.id());
  if (const std::lock_guard lock(mutex_); out_of_disk_.contains(owner)) {
    return absl::ResourceExhaustedError(
        "this owner's stored sessions fill its share of the disk. Delete some, or raise the "
        "server's --owner-gb.");
  }
  SUREFOOT_RETURN_IF_ERROR(MakeRoom(owner));
  if (store_) {
    storage::SessionFolder folder = store_->Folder(parts.key);
    // A full disk keeps no robot waiting: the recorder tries again, and says so.
    if (absl::IsAlreadyExists(folder.Create())) return AlreadyExists(request.id());
    parts.recorder =
        RecorderFor(*parts.estimation, std::move(folder), 1, map != nullptr ? WriteMap(*map) : "");
  }
  SUREFOOT_ASSIGN_OR_RETURN(auto session, Start(std::move(parts), "session_created"));
  session->Tend();
  return session;
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Find(const storage::SessionKey& key,
                                                        storage::Claim claim) {
  if (!proto::IsId(key.id)) return NotFound(key.id);
  const Turn turn(*this, key);
  return Open(key, claim);
}

// In the key's turn.
absl::StatusOr<std::shared_ptr<Session>> Registry::Open(const storage::SessionKey& key,
                                                        storage::Claim claim) {
  SUREFOOT_ASSIGN_OR_RETURN(auto running, Lookup(key));
  if (running != nullptr) return running;
  if (!store_ || !store_->Folder(key).HoldsSession()) return NotFound(key.id);
  SUREFOOT_RETURN_IF_ERROR(MakeRoom(key.owner));
  SUREFOOT_ASSIGN_OR_RETURN(Session::Parts parts, Load(key, claim));
  return Start(std::move(parts), "session_recovered");
}

absl::Status Registry::Attach(const std::string& owner, const std::shared_ptr<Feed>& feed,
                              v1::StreamRequest first) {
  const storage::SessionKey key = {owner, first.session_id()};
  if (!proto::IsId(key.id)) return NotFound(key.id);
  const Turn turn(*this, key);
  // A stream that its client gave up while it waited must not take over from the next one.
  if (feed->ended()) return absl::CancelledError();
  // Before the session is asked of another server, whose stream would end for nothing.
  SUREFOOT_ASSIGN_OR_RETURN(const auto running, Lookup(key));
  const uint64_t writer = running != nullptr ? running->writer()
                          : store_           ? store_->Folder(key).Writer()
                                             : 0;
  const uint64_t resumed = CountAt(first.received(), proto::kWriterInCursor);
  if (resumed != 0 && writer != 0 && resumed != writer) return Replaced();

  const uint64_t server = CountAt(first.received(), proto::kServerInCursor);
  const bool lost = running == nullptr && !store_ && first.has_revival() && server != 0 &&
                    server != services_.instance;
  SUREFOOT_ASSIGN_OR_RETURN(
      auto session, lost ? Revive(key, first.revival()) : Open(key, storage::Claim::kTakeOver));
  if (feed->ended()) return absl::CancelledError();
  feed->Join(session);
  session->Attach(feed, std::move(first));
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Revive(const storage::SessionKey& key,
                                                          const v1::Revival& revival) {
  v1::RecordingStart start;
  start.mutable_session()->set_id(key.id);
  *start.mutable_session()->mutable_config() = revival.config();
  start.mutable_session()->set_label(revival.label());
  *start.mutable_joint_names() = revival.joint_names();
  start.set_applied(revival.applied());
  Session::Parts parts = {key};
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap map, MapFor(key.owner, revival.config()));
  SUREFOOT_ASSIGN_OR_RETURN(parts.estimation, Estimation::Begin(start, map));
  if (revival.has_pose())
    SUREFOOT_RETURN_IF_ERROR(
        parts.estimation->pipeline().SetPose(convert::FromProto(revival.pose())));
  parts.notices = {
      "stream: the server has restarted, so the estimate starts again from the last pose. Give it "
      "--state-dir to keep all the rest."};
  SUREFOOT_RETURN_IF_ERROR(MakeRoom(key.owner));
  return Start(std::move(parts), "session_revived");
}

// Null if the configuration names none.
absl::StatusOr<SharedMap> Registry::MapFor(const std::string& owner,
                                           const v1::SessionConfig& config) {
  return config.map().name().empty() ? SharedMap() : maps_.Get({owner, config.map().name()});
}

absl::StatusOr<SharedMap> Registry::MapOf(const storage::SessionKey& key, bool or_given) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto session, Find(key, storage::Claim::kIfIdle));
  return session->Map(or_given);
}

void Registry::WriteOut(const storage::SessionKey& key) const {
  if (const auto running = Lookup(key); running.ok() && *running != nullptr) (*running)->Store();
}

absl::StatusOr<v1::View> Registry::View(const storage::SessionKey& key, uint64_t after) const {
  if (!proto::IsId(key.id)) return NotFound(key.id);
  SUREFOOT_ASSIGN_OR_RETURN(const auto running, Lookup(key));
  if (running != nullptr) return running->View(after);
  v1::View view;
  if (store_ && store_->Folder(key).HoldsSession()) {
    view.mutable_session()->set_id(key.id);
    view.mutable_session()->set_stored(true);
    return view;
  }
  // Only a caller that has been following a session is told how it ended.
  if (after == 0) return NotFound(key.id);
  const std::lock_guard lock(mutex_);
  for (const auto& [other, last] : deleted_) {
    if (other.owner != key.owner || other.id != key.id) continue;
    *view.mutable_session() = last;
    view.set_deleted(true);
    return view;
  }
  return NotFound(key.id);
}

v1::ListSessionsResponse Registry::List(const std::string& owner) const {
  v1::ListSessionsResponse list;
  const Sessions running = Running();
  for (const auto& [key, session] : running) {
    if (key.owner == owner) session->Describe(*list.add_sessions());
  }
  if (!store_) return list;
  for (const std::string& id : store_->Ids(owner)) {
    if (!proto::IsId(id) || running.contains({owner, id})) continue;
    v1::Session& session = *list.add_sessions();
    session.set_id(id);
    session.set_stored(true);
  }
  for (const storage::Store::Archived& each : store_->Archive(owner)) {
    v1::Recording& recording = *list.add_recordings();
    recording.set_name(each.name);
    recording.set_bytes(each.bytes);
  }
  return list;
}

absl::Status Registry::Delete(const storage::SessionKey& key) {
  if (!proto::IsId(key.id)) return NotFound(key.id);
  const Turn turn(*this, key);
  SUREFOOT_ASSIGN_OR_RETURN(const auto running, Lookup(key));
  std::optional<storage::SessionFolder> folder;
  if (running != nullptr) {
    v1::Session last;
    running->Describe(last);
    std::unique_lock lock(mutex_);
    constexpr size_t kRemembered = 64;
    deleted_.emplace_front(key, std::move(last));
    if (deleted_.size() > kRemembered) deleted_.pop_back();
    lock.unlock();
    folder = Remove(key, absl::NotFoundError(absl::StrCat("session '", key.id, "' was deleted.")));
  } else {
    if (!store_) return NotFound(key.id);
    const absl::Status status = folder.emplace(store_->Folder(key)).Lock(storage::Claim::kTakeOver);
    if (!status.ok()) return absl::IsNotFound(status) ? NotFound(key.id) : status;
    for (const uint32_t segment : folder->Segments())
      files::SealMcap(folder->Segment(segment)).IgnoreError();
  }
  if (folder && folder->locked()) SUREFOOT_RETURN_IF_ERROR(store_->Archive(key, *folder));
  services_.log.Info("session_deleted", {{"owner", key.owner}, {"session", key.id}});
  return absl::OkStatus();
}

void Registry::Tend() {
  double unrecorded = 0;
  const Sessions running = Running();
  LimitMemory(running);
  maps_.Expire(std::chrono::steady_clock::now());
  for (const auto& [key, session] : running) {
    session->Tend();
    unrecorded += session->unrecorded() ? 1 : 0;
    if (session->Wanted()) {
      Stop(key, *session, absl::AbortedError("another server has taken over the session."));
    } else if (session->Idle() > limits_.idle && !session->awaited()) {
      Stop(key, *session, IdleFor(session->Idle()));
    }
  }
  services_.metrics.sessions_unrecorded.Set(unrecorded);
  services_.metrics.icp_queue.Set(static_cast<double>(services_.icp.waiting()));
}

void Registry::LimitMemory(const Sessions& running) {
  for (auto first = running.begin(); first != running.end();) {
    const auto last = std::find_if(first, running.end(), [&](const auto& entry) {
      return entry.first.owner != first->first.owner;
    });
    const auto held = [](const Sessions::value_type& entry) { return entry.second->held_bytes(); };
    const auto& [key, largest] = *std::ranges::max_element(first, last, {}, held);
    double bytes = 0;
    for (; first != last; ++first) bytes += static_cast<double>(held(*first));
    if (bytes > limits_.owner_bytes) {
      Stop(key, *largest,
           absl::ResourceExhaustedError(
               "this owner's sessions hold too much memory, so the largest was stopped. Run fewer "
               "at once, or raise the server's --owner-memory-gb."));
    }
  }
}

void Registry::Sweep() {
  storage::Store::Usage usage = store_->Sweep(services_.log);
  services_.metrics.stored_bytes.Set(static_cast<double>(usage.bytes));
  const std::lock_guard lock(mutex_);
  out_of_disk_ = std::move(usage.over);
}

void Registry::Close() {
  {
    const std::lock_guard lock(mutex_);
    closed_ = true;
  }
  for (const auto& [key, session] : Running()) Stop(key, *session, Stopping());
}

Registry::Sessions Registry::Running() const {
  const std::lock_guard lock(mutex_);
  return sessions_;
}

// Null if it is not running.
absl::StatusOr<std::shared_ptr<Session>> Registry::Lookup(const storage::SessionKey& key) const {
  const std::lock_guard lock(mutex_);
  if (closed_) return Stopping();
  const auto entry = sessions_.find(key);
  return entry == sessions_.end() ? nullptr : entry->second;
}

// Under the lock.
absl::Status Registry::CheckRoom(const std::string& owner) const {
  const size_t share = limits_.owner_sessions > 0
                           ? limits_.owner_sessions
                           : limits_.sessions - (shared_ ? limits_.sessions / 8 : 0);
  const size_t own =
      std::ranges::count(sessions_, owner, [](const auto& entry) { return entry.first.owner; });
  if (own >= share && share < limits_.sessions) {
    return absl::ResourceExhaustedError(
        absl::StrCat("this owner already has ", share,
                     " sessions. Delete one, or raise the server's --owner-sessions."));
  }
  if (sessions_.size() < limits_.sessions) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("the server already has ", limits_.sessions,
                   " sessions. Delete one, or raise its --max-sessions."));
}

absl::Status Registry::MakeRoom(const std::string& owner) {
  std::unique_lock lock(mutex_);
  const absl::Status room = CheckRoom(owner);
  if (room.ok()) return room;
  // Only an owner's own sessions make room for it.
  const auto idle = [&](const Sessions::value_type& entry) {
    return entry.first.owner == owner ? entry.second->Idle() : std::chrono::nanoseconds();
  };
  const Sessions::value_type idlest = *std::ranges::max_element(sessions_, {}, idle);
  lock.unlock();
  if (idle(idlest) < kAbandoned) return room;
  const auto& [key, session] = idlest;
  const absl::Status reason = IdleFor(session->Idle());
  Stop(key, *session, session->awaited() ? absl::UnavailableError(reason.message()) : reason);
  return absl::OkStatus();
}

absl::StatusOr<Session::Parts> Registry::Load(const storage::SessionKey& key,
                                              storage::Claim claim) {
  storage::SessionFolder folder = store_->Folder(key);
  if (const absl::Status status = folder.Lock(claim); !status.ok())
    return absl::IsNotFound(status) ? NotFound(key.id) : status;
  const std::chrono::nanoseconds start = server::SteadyNow();
  absl::StatusOr<SharedMap> map = SharedMap();
  if (const absl::StatusOr<std::string> bytes =
          files::ReadWhole(folder.path() / files::kRecordedMap);
      bytes.ok())
    map = maps_.Share(key.owner, *bytes);
  if (!map.ok())
    return absl::Status(map.status().code(), absl::StrCat("the session's ", files::kRecordedMap,
                                                          ": ", map.status().message()));
  SUREFOOT_ASSIGN_OR_RETURN(Recovered recovered, Recover(folder, *map));
  const std::chrono::nanoseconds work = server::SteadyNow() - start;
  services_.metrics.recovery_seconds.Observe(Seconds(work));
  services_.metrics.damaged_files.Increment(static_cast<double>(recovered.damage.size()));
  const uint64_t writer = folder.Writer();
  auto recorder = RecorderFor(*recovered.estimation, std::move(folder), recovered.next_segment);
  return Session::Parts{key,
                        std::move(recovered.estimation),
                        std::move(recorder),
                        std::move(recovered.damage),
                        work,
                        writer};
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Start(Session::Parts parts, const char* event) {
  const storage::SessionKey key = parts.key;
  auto session = std::make_shared<Session>(std::move(parts), services_);
  {
    const std::lock_guard lock(mutex_);
    if (closed_) return Stopping();
    SUREFOOT_RETURN_IF_ERROR(CheckRoom(key.owner));
    sessions_.emplace(key, session);
  }
  services_.metrics.sessions.Increment();
  services_.log.Info(event, {{"owner", key.owner}, {"session", key.id}});
  return session;
}

// In the key's turn, while its session is running.
std::optional<storage::SessionFolder> Registry::Remove(const storage::SessionKey& key,
                                                       const absl::Status& reason) {
  std::unique_lock lock(mutex_);
  const auto entry = sessions_.extract(key);
  lock.unlock();
  services_.metrics.sessions.Decrement();
  return entry.mapped()->Close(reason);
}

void Registry::Stop(const storage::SessionKey& key, const Session& session,
                    const absl::Status& reason) {
  const Turn turn(*this, key);
  {
    const std::lock_guard lock(mutex_);
    const auto entry = sessions_.find(key);
    if (entry == sessions_.end() || entry->second.get() != &session) return;
  }
  Remove(key, reason);
  services_.log.Info(
      "session_stopped",
      {{"owner", key.owner}, {"session", key.id}, {"message", std::string(reason.message())}});
}

}  // namespace surefoot::session

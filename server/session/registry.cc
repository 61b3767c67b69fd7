#include "server/session/registry.h"

#include "absl/strings/escaping.h"
#include "core/base/status.h"
#include "proto/session_id.h"
#include "server/session/recovery.h"

namespace surefoot {
namespace {

absl::Status NotFound(const std::string& id) {
  return absl::NotFoundError(absl::StrCat("there is no session '",
                                          absl::CHexEscape(id.substr(0, kMaxIdLength)),
                                          "'. List the sessions, or create it."));
}

absl::Status AlreadyExists(const std::string& id) {
  return absl::AlreadyExistsError(
      absl::StrCat("session '", id, "' already exists. Stream to it, or delete it first."));
}

absl::Status Stopping() {
  return absl::UnavailableError("the server is stopping. Try another, or try again.");
}

absl::Status Full(size_t limit) {
  return absl::ResourceExhaustedError(absl::StrCat(
      "the server already has ", limit, " sessions. Delete one, or raise its --max-sessions."));
}

absl::Status IdleFor(std::chrono::nanoseconds time) {
  return absl::DeadlineExceededError(absl::StrCat(
      "the session had no input for ", std::chrono::round<std::chrono::seconds>(time).count(),
      " s, and was stopped. Keep sending, or raise the server's --idle-timeout."));
}

std::unique_ptr<Recorder> RecorderFor(const Estimation& estimation, SessionFolder folder,
                                      uint32_t segment) {
  return std::make_unique<Recorder>(std::move(folder), estimation.Start(), segment,
                                    estimation.finished(), !estimation.live());
}

}  // namespace

class Registry::Turn {
 public:
  Turn(Registry& registry, SessionKey key) : registry_(registry), key_(std::move(key)) {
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
  const SessionKey key_;
};

Registry::Registry(Limits limits, std::optional<Store> store, Services& services)
    : limits_(limits), store_(std::move(store)), services_(services) {
  services_.metrics.sessions_limit.Set(static_cast<double>(limits.sessions));
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Create(const std::string& owner,
                                                          v1::CreateSessionRequest request) {
  if (request.id().empty()) request.set_id(RandomSessionId());
  if (!IsId(request.id())) {
    return BadInput("id: it is not allowed. Use up to ", kMaxIdLength,
                    " letters, digits, '.', '_' and '-'.");
  }
  Session::Parts parts = {{owner, request.id()}};
  SUREFOOT_ASSIGN_OR_RETURN(parts.estimation, Estimation::Create(request));
  const Turn turn(*this, parts.key);
  SUREFOOT_ASSIGN_OR_RETURN(const auto running, Lookup(parts.key));
  if (running != nullptr) return AlreadyExists(request.id());
  SUREFOOT_RETURN_IF_ERROR(MakeRoom());
  if (store_) {
    SessionFolder folder = store_->Folder(parts.key);
    // A full disk keeps no robot waiting: the recorder tries again, and says so.
    if (absl::IsAlreadyExists(folder.Create())) return AlreadyExists(request.id());
    parts.recorder = RecorderFor(*parts.estimation, std::move(folder), 1);
  }
  SUREFOOT_ASSIGN_OR_RETURN(auto session, Start(std::move(parts), "session_created"));
  session->Tend();
  return session;
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Find(const SessionKey& key, Claim claim) {
  if (!IsId(key.id)) return NotFound(key.id);
  const Turn turn(*this, key);
  SUREFOOT_ASSIGN_OR_RETURN(auto running, Lookup(key));
  if (running != nullptr) return running;
  if (!store_ || !store_->Folder(key).HoldsSession()) return NotFound(key.id);
  SUREFOOT_RETURN_IF_ERROR(MakeRoom());
  SUREFOOT_ASSIGN_OR_RETURN(Session::Parts parts, Load(key, claim));
  return Start(std::move(parts), "session_recovered");
}

v1::ListSessionsResponse Registry::List(const std::string& owner) const {
  v1::ListSessionsResponse list;
  const Sessions running = Running();
  for (const auto& [key, session] : running) {
    if (key.owner == owner) session->Describe(*list.add_sessions());
  }
  if (!store_) return list;
  for (const std::string& id : store_->Ids(owner)) {
    if (!IsId(id) || running.contains({owner, id})) continue;
    v1::Session& session = *list.add_sessions();
    session.set_id(id);
    session.set_stored(true);
  }
  return list;
}

absl::Status Registry::Delete(const SessionKey& key) {
  if (!IsId(key.id)) return NotFound(key.id);
  const Turn turn(*this, key);
  SUREFOOT_ASSIGN_OR_RETURN(const auto running, Lookup(key));
  std::optional<SessionFolder> folder;
  if (running != nullptr) {
    folder = Remove(key, absl::NotFoundError(absl::StrCat("session '", key.id, "' was deleted.")));
  } else {
    if (!store_) return NotFound(key.id);
    const absl::Status status = folder.emplace(store_->Folder(key)).Lock(Claim::kTakeOver);
    if (!status.ok()) return absl::IsNotFound(status) ? NotFound(key.id) : status;
    for (const uint32_t segment : folder->Segments())
      SealMcap(folder->Segment(segment)).IgnoreError();
  }
  if (folder && folder->locked()) SUREFOOT_RETURN_IF_ERROR(store_->Archive(key, *folder));
  services_.log.Info("session_deleted", {{"owner", key.owner}, {"session", key.id}});
  return absl::OkStatus();
}

void Registry::Tend() {
  double unrecorded = 0;
  for (const auto& [key, session] : Running()) {
    session->Tend();
    unrecorded += session->unrecorded() ? 1 : 0;
    if (session->Wanted()) {
      Stop(key, *session, absl::AbortedError("another server has taken over the session."));
    } else if (session->Idle() > limits_.idle) {
      Stop(key, *session, IdleFor(session->Idle()));
    }
  }
  services_.metrics.sessions_unrecorded.Set(unrecorded);
  services_.metrics.icp_queue.Set(static_cast<double>(services_.icp.waiting()));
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
absl::StatusOr<std::shared_ptr<Session>> Registry::Lookup(const SessionKey& key) const {
  const std::lock_guard lock(mutex_);
  if (closed_) return Stopping();
  const auto entry = sessions_.find(key);
  return entry == sessions_.end() ? nullptr : entry->second;
}

absl::Status Registry::MakeRoom() {
  const Sessions running = Running();
  if (running.size() < limits_.sessions) return absl::OkStatus();
  const auto& [key, session] = *std::ranges::max_element(
      running, {}, [](const auto& entry) { return entry.second->Idle(); });
  if (session->Idle() < kAbandoned) return Full(limits_.sessions);
  Stop(key, *session, IdleFor(session->Idle()));
  return absl::OkStatus();
}

absl::StatusOr<Session::Parts> Registry::Load(const SessionKey& key, Claim claim) {
  SessionFolder folder = store_->Folder(key);
  if (const absl::Status status = folder.Lock(claim); !status.ok())
    return absl::IsNotFound(status) ? NotFound(key.id) : status;
  const std::chrono::nanoseconds start = SteadyNow();
  SUREFOOT_ASSIGN_OR_RETURN(Recovered recovered, Recover(folder));
  const std::chrono::nanoseconds work = SteadyNow() - start;
  services_.metrics.recovery_seconds.Observe(Seconds(work));
  services_.metrics.damaged_files.Increment(static_cast<double>(recovered.damage.size()));
  auto recorder = RecorderFor(*recovered.estimation, std::move(folder), recovered.next_segment);
  return Session::Parts{key, std::move(recovered.estimation), std::move(recorder),
                        std::move(recovered.damage), work};
}

absl::StatusOr<std::shared_ptr<Session>> Registry::Start(Session::Parts parts, const char* event) {
  const SessionKey key = parts.key;
  auto session = std::make_shared<Session>(std::move(parts), services_);
  {
    const std::lock_guard lock(mutex_);
    if (closed_) return Stopping();
    if (sessions_.size() >= limits_.sessions) return Full(limits_.sessions);
    sessions_.emplace(key, session);
  }
  services_.metrics.sessions.Increment();
  services_.log.Info(event, {{"owner", key.owner}, {"session", key.id}});
  return session;
}

// In the key's turn, while its session is running.
std::optional<SessionFolder> Registry::Remove(const SessionKey& key, const absl::Status& reason) {
  std::unique_lock lock(mutex_);
  const auto entry = sessions_.extract(key);
  lock.unlock();
  services_.metrics.sessions.Decrement();
  return entry.mapped()->Close(reason);
}

void Registry::Stop(const SessionKey& key, const Session& session, const absl::Status& reason) {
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

}  // namespace surefoot

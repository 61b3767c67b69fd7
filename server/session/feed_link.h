#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/session/estimation.h"

namespace surefoot::session {

class Session;

// The stream that feeds a session, as the session sees it. It is called on the session's strand.
class Feed {
 public:
  virtual ~Feed() = default;

  // Before it is attached, on any thread.
  virtual void Join(std::shared_ptr<Session> session) = 0;
  virtual bool ended() const = 0;

  // One read and one write may be under way, until Session::Received and Session::Written.
  virtual void Read() = 0;
  virtual void Write(const v1::StreamResponse& response) = 0;
  virtual void End(const absl::Status& status) = 0;

  // The request that was read; and, if that has `parts_end`, the one that its parts make.
  virtual absl::Status Parse(v1::StreamRequest& request) = 0;
  virtual absl::Status ParseParts(v1::StreamRequest& request) = 0;
  virtual uint64_t part_bytes() const = 0;
};

// What a session has told its current stream, and what it owes it. Not thread safe.
class FeedLink {
 public:
  // How far the session has got.
  struct Standing {
    uint64_t accepted = 0;
    uint64_t acknowledged = 0;
    bool recorded = false;  // Only then is an acknowledgement news.
    bool has_input = false;
    bool settled = false;  // No scan is out, and what can be stored is, up to `acknowledged`.
    bool failing = false;  // The disk.
    bool ended = false;    // The session has finished, and that is stored.
  };

  FeedLink() = default;
  FeedLink(std::shared_ptr<Feed> feed, bool resumable, uint64_t writer, uint64_t server)
      : feed_(std::move(feed)), resumable_(resumable), writer_(writer), server_(server) {}

  Feed* feed() const { return feed_.get(); }
  bool flushing() const { return flush_.has_value(); }

  // No more will be read, and the stream ends so once its output is sent. The first reason stands.
  void EndInput(const absl::Status& status) { end_ = end_.value_or(status); }
  void Refuse(const absl::Status& status) { end_ = status; }
  bool input_ended() const { return end_.has_value(); }

  void Received() { reading_ = false; }
  void Written() { writing_ = false; }
  void AskFlush(uint64_t sequence) { flush_ = std::max(flush_.value_or(0), sequence); }

  void Read();

  // Writes a response if there is something to say, or else ends a stream that is done.
  void Respond(const Standing& standing, Estimation& estimation, std::vector<std::string>& notices);

  void End(const absl::Status& status);

 private:
  void Report(const Standing& standing, bool flushed, Estimation& estimation);

  std::shared_ptr<Feed> feed_;
  bool resumable_ = false;
  uint64_t writer_ = 0;
  uint64_t server_ = 0;
  bool reading_ = false;
  bool writing_ = false;
  bool greeted_ = false;
  bool summary_sent_ = false;
  uint64_t acknowledged_ = 0;
  uint64_t answered_ = 0;
  uint64_t part_bytes_ = 0;
  std::optional<uint64_t> flush_;
  std::optional<absl::Status> end_;
  v1::StreamResponse response_;  // Its messages are used again.
};

}  // namespace surefoot::session

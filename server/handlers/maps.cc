// The calls that carry a map's file.
#include "core/base/status.h"
#include "proto/limits.h"
#include "server/handlers/handlers.h"
#include "server/handlers/wire.h"

namespace surefoot::handlers {
namespace {

using Lifetime = storage::Maps::Lifetime;

class UploadReactor final : public Reactor {
 public:
  using Reactor::Reactor;

 private:
  void OnRequest(bool ok) override {
    Work([this, ok] { return ok ? Take() : Answer(); });
  }

  absl::Status Take() {
    v1::MapPiece piece;
    SUREFOOT_RETURN_IF_ERROR(Parse(in_, piece));
    if (name_.empty()) {
      name_ = piece.name();
      lifetime_ = piece.temporary() ? Lifetime::kTemporary : Lifetime::kKept;
    }
    spare_ -= static_cast<double>(piece.data().size());
    if (spare_ < 0) {
      SUREFOOT_ASSIGN_OR_RETURN(
          spare_, call_.registry.maps().Spare({call_.owner, name_},
                                              bytes_.size() + piece.data().size(), lifetime_));
    }
    bytes_ += piece.data();
    ReadNext(true);
    return absl::OkStatus();
  }

  absl::Status Answer() {
    SUREFOOT_ASSIGN_OR_RETURN(const v1::MapInfo info,
                              call_.registry.maps().Put({call_.owner, name_}, bytes_, lifetime_));
    Conclude(absl::OkStatus(), &info);
    return absl::OkStatus();
  }

  std::string name_;
  Lifetime lifetime_ = Lifetime::kKept;
  std::string bytes_;
  double spare_ = -1;  // Asking lists the owner's maps, so it is done only when this runs out.
};

class MapDownloadReactor final : public Reactor {
 public:
  using Reactor::Reactor;

 private:
  void OnRequest(bool /*ok*/) override {
    Work([this]() -> absl::Status {
      v1::DownloadMapRequest request;
      SUREFOOT_RETURN_IF_ERROR(Parse(in_, request));
      SUREFOOT_ASSIGN_OR_RETURN(
          const SharedMap map,
          request.has_session_id()
              ? call_.registry.MapOf({call_.owner, request.session_id()}, request.or_given())
              : call_.registry.maps().Get({call_.owner, request.name()}));
      bytes_ = WriteMap(*map);
      OnWritten();
      return absl::OkStatus();
    });
  }

  void OnWritten() override {
    if (sent_ == bytes_.size()) return Conclude(absl::OkStatus());
    v1::MapPiece piece;
    piece.set_data(bytes_.substr(sent_, proto::kPieceBytes));
    sent_ += piece.data().size();
    WriteOut(piece, true);
  }

  std::string bytes_;
  size_t sent_ = 0;
};

}  // namespace

std::shared_ptr<Reactor> HandleUploadMap(Call call) {
  return std::make_shared<UploadReactor>(std::move(call));
}

std::shared_ptr<Reactor> HandleDownloadMap(Call call) {
  return std::make_shared<MapDownloadReactor>(std::move(call));
}

}  // namespace surefoot::handlers

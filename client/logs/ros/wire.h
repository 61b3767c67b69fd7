#pragma once

#include <fastcdr/Cdr.h>

#include <optional>
#include <stdexcept>
#include <string_view>

#include "core/types.h"
#include "files/bytes.h"
#include "files/container.h"

namespace surefoot::ros {

// Reads a message's fields in order, from ROS 1's encoding or from CDR. Like Fast-CDR, it throws a
// std::exception if the message is too short.
class Wire {
 public:
  explicit Wire(const files::RawMessage& message)
      : data_(message.data),
        ros1_(message.data),
        buffer_(const_cast<char*>(data_.data()), data_.size()) {
    if (message.channel->encoding == "ros1") return;
    if (message.channel->encoding != "cdr" || data_.size() < 4 || data_[0] != 0 ||
        (data_[1] != 0 && data_[1] != 1)) {
      throw std::runtime_error("its encoding is neither ROS 1's nor plain CDR");
    }
    cdr_.emplace(buffer_, eprosima::fastcdr::Cdr::DEFAULT_ENDIAN, eprosima::fastcdr::Cdr::DDS_CDR)
        .read_encapsulation();
  }
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;

  template <typename T>
  T Read() {
    T value{};
    if (cdr_) {
      *cdr_ >> value;
    } else {
      value = ros1_.Read<T>();
      Require(ros1_.ok());
    }
    return value;
  }

  // The length of a sequence, checked against the bytes that are left.
  uint32_t Count(size_t least_item_bytes) {
    const auto count = Read<uint32_t>();
    Require(count * least_item_bytes <= Rest().size());
    return count;
  }

  std::string_view Blob() {
    const uint32_t size = Count(1);
    const std::string_view bytes = Rest().substr(0, size);
    if (!cdr_) return ros1_.Take(size);
    if (size == 0) return bytes;
    // Fast-CDR aligns by the size of what it last read, which a jump does not set.
    cdr_->jump(size - 1);
    Read<uint8_t>();
    return bytes;
  }

  std::string_view String() {
    std::string_view text = Blob();
    if (cdr_ && text.ends_with('\0')) text.remove_suffix(1);
    return text;
  }

  template <typename T>
  void Skip(size_t count) {
    for (size_t i = 0; i < count; ++i) Read<T>();
  }

  Vector3 ReadVector() { return {Read<double>(), Read<double>(), Read<double>()}; }

  Pose ReadPose() {
    const Vector3 position = ReadVector();
    const Vector3 axis = ReadVector();
    const Eigen::Quaterniond rotation(Read<double>(), axis.x(), axis.y(), axis.z());
    return {rotation.normalized().toRotationMatrix(), position};
  }

  struct Header {
    int64_t stamp_ns = 0;
    std::string_view frame;  // Without ROS 1's leading slash.
  };
  Header ReadHeader() {
    if (!cdr_) Read<uint32_t>();  // Its sequence number.
    const int64_t seconds = Read<uint32_t>();
    return {seconds * 1'000'000'000 + Read<uint32_t>(), Frame()};
  }

  std::string_view Frame() {
    const std::string_view frame = String();
    return frame.substr(frame.starts_with('/') ? 1 : 0);
  }

 private:
  static void Require(bool enough) {
    if (!enough) throw std::runtime_error("it is shorter than its type needs");
  }

  std::string_view Rest() {
    return cdr_ ? data_.substr(cdr_->getCurrentPosition() - data_.data()) : ros1_.rest();
  }

  std::string_view data_;
  files::Bytes ros1_;
  eprosima::fastcdr::FastBuffer buffer_;
  std::optional<eprosima::fastcdr::Cdr> cdr_;
};

}  // namespace surefoot::ros

// A robot on Fast DDS, which shares no code with the bridge's side of the bus.
#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>

namespace surefoot::testing {

// Moves this process, and all that it starts, into a network that has only `lo`. It must come
// before any thread. Returns false if the system does not allow it.
bool EnterOwnNetwork();

bool OnlyLoopback();

// Little-endian CDR, straight from its specification.
class Packer {
 public:
  template <typename T>
  Packer& Put(T value, int count = 1) {
    bytes.resize(4 + (bytes.size() - 4 + sizeof value - 1) / sizeof value * sizeof value);
    for (int i = 0; i < count; ++i)
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    return *this;
  }
  Packer& Blob(std::string_view data) {
    Put(static_cast<uint32_t>(data.size())).bytes += data;
    return *this;
  }
  Packer& Text(const std::string& text) { return Blob({text.c_str(), text.size() + 1}); }
  Packer& Header(int64_t stamp_ns, const std::string& frame) {
    return Put(static_cast<int32_t>(stamp_ns / 1'000'000'000))
        .Put(static_cast<uint32_t>(stamp_ns % 1'000'000'000))
        .Text(frame);
  }

  std::string bytes{"\0\1\0\0", 4};
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : bytes_(bytes.substr(4)) {}

  template <typename T>
  T Get() {
    at_ = (at_ + sizeof(T) - 1) / sizeof(T) * sizeof(T) + sizeof(T);
    T value{};
    bytes_.substr(at_ - sizeof(T)).copy(reinterpret_cast<char*>(&value), sizeof value);
    return value;
  }
  std::string Text() {
    const std::string_view text = Blob();
    return std::string(text.substr(0, text.size() - 1));
  }
  std::string_view Blob() {
    const auto size = Get<uint32_t>();
    at_ += size;
    return bytes_.substr(at_ - size, size);
  }
  int64_t Stamp() {
    const int64_t seconds = Get<int32_t>();
    return seconds * 1'000'000'000 + Get<uint32_t>();
  }

 private:
  std::string_view bytes_;
  size_t at_ = 0;
};

class Peer {
 public:
  enum class Quality : uint8_t { kBestEffort, kReliable, kLatched };
  struct Writer {
    std::function<void(const std::string& bytes)> write;
    std::function<bool()> matched;
  };

  Peer();
  ~Peer();

  // Names are those of DDS, such as "rt/imu" and "sensor_msgs::msg::dds_::Imu_".
  Writer Advertise(const std::string& topic, const std::string& type, Quality quality);
  void Subscribe(const std::string& topic, const std::string& type,
                 std::function<void(std::string_view)> take, Quality quality = Quality::kReliable);

  // The user data of each writer of another program, by topic.
  std::map<std::string, std::string> UserData() const;

 private:
  struct Inside;
  std::unique_ptr<Inside> inside_;
};

}  // namespace surefoot::testing

#pragma once

#include <array>
#include <string>
#include <vector>

#include "client/logs/ros/definition.h"
#include "client/logs/ros/layouts.h"
#include "client/logs/ros/tick_clock.h"

namespace surefoot::ros {

class Wire;

// What a message has of each Field, in the message's order.
struct Fields {
  const std::vector<double>& operator[](Field field) const {
    return numbers[static_cast<size_t>(field)];
  }
  const std::vector<std::string>& Texts(Field field) const {
    return texts[static_cast<size_t>(field)];
  }

  int64_t stamp_ns = 0;
  // It is the message before once more, tick and all. A simulator sends those between its steps.
  bool repeated = false;
  std::array<std::vector<double>, kFieldCount> numbers;
  std::array<std::vector<std::string>, kFieldCount> texts;
};

// Reads the messages of one topic whose type has a Layout. It takes the fields by name, from the
// definition that the recording holds.
class FieldReader {
 public:
  // Throws a std::exception for a damaged message. The result lasts until the next call.
  const Fields& Read(const files::RawMessage& raw);

 private:
  // A field of the definition, with all that its type and its path mean looked up.
  struct Part {
    enum class Kind : uint8_t { kNumber, kText, kHeader, kTime, kMessage, kUndefined };

    Kind kind = Kind::kUndefined;
    int count = 1;
    double (*read)(Wire&) = nullptr;
    const Layout::Entry* entry = nullptr;  // Null if it is not wanted.
    std::vector<Part> parts;
    bool wanted = false;  // It, or any of its parts.
  };

  void Learn(const files::Channel& channel);
  std::vector<Part> PartsOf(const Definition& definition, const std::string& type,
                            const std::string& prefix, const Layout& layout);
  void Walk(const std::vector<Part>& parts, Wire& wire);
  void ReadOne(const Part& part, Wire& wire);

  std::vector<Part> parts_;
  int budget_ = 0;  // Of parts or values, so that no definition can make the work endless.
  TickClock clock_;
  std::string last_bytes_;
  Fields fields_;
};

}  // namespace surefoot::ros

// The definitions of messages that a recording keeps, in ROS's message language.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "files/container.h"

namespace surefoot::ros {

struct MessageField {
  std::string type;  // Without its package.
  std::string name;  // In lower case, without underscores.
  int count = 1;     // Negative if the message gives it.
};

// The fields of each type, by its name without the package. The message's own are under "".
using Definition = std::map<std::string, std::vector<MessageField>>;
Definition ParseDefinition(const std::string& text);

// Throws a std::exception if the channel has a well-known type's name and another definition.
void CheckDefinition(const files::Channel& channel);

}  // namespace surefoot::ros

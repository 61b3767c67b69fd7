#include "client/logs/pcl_calls.h"

#include <dlfcn.h>

#include "absl/strings/str_cat.h"

namespace surefoot::logs {

absl::StatusOr<const PclCalls*> LoadPcl() {
  static const absl::StatusOr<const PclCalls*> kCalls = []() -> absl::StatusOr<const PclCalls*> {
    void* module = dlopen("libsurefoot_pcl.so", RTLD_LAZY);
    void* entry = module != nullptr ? dlsym(module, "SurefootPclCalls") : nullptr;
    if (entry != nullptr) return reinterpret_cast<decltype(&SurefootPclCalls)>(entry)();
    return absl::FailedPreconditionError(absl::StrCat("the reader of clouds cannot be loaded (",
                                                      dlerror(),
                                                      "). Build or install Surefoot again."));
  }();
  return kCalls;
}

}  // namespace surefoot::logs

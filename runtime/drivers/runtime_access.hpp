#pragma once

#include "runtime/drivers/instance.hpp"

#include <weft/runtime.hpp>

#include <memory>
#include <utility>

namespace weft::detail {

/// What drivers may do with a `Runtime` that hosts may not.
class RuntimeAccess {
 public:
  static Runtime adopt(std::shared_ptr<Instance> instance) { return Runtime(std::move(instance)); }
  /// Lets go of its instance, and does not shut that down.
  static void disown(Runtime& runtime) { runtime.instance_.reset(); }
  static Instance& instance(const Runtime& runtime) { return runtime.instance(); }
};

}  // namespace weft::detail

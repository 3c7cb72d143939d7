#pragma once

#include <boost/container/vector.hpp>

namespace weft::detail {

/// A vector for the lists that every run adds to. Unlike the standard one's, its `emplace_back` is always
/// inlined.
template <class T>
using List = boost::container::vector<T>;

}  // namespace weft::detail

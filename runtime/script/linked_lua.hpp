#pragma once

namespace weft::detail {

/// Throws `bad_argument` unless the program's Lua is 5.4, built as C++.
///
/// A host that links a Lua of its own may supply weft's too. One that is built as C raises errors by
/// `longjmp`, which would skip weft's destructors, and leave locks held and memory lost.
void check_linked_lua();

}  // namespace weft::detail

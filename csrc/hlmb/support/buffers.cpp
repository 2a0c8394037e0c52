#include "hlmb/support/buffers.hpp"

#include <cstdint>

#if defined(__linux__)
#include <sys/mman.h>
#endif

void hlmb::ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#if defined(MADV_HUGEPAGE)
    constexpr std::size_t kPage = 4096, kLarge = 4 << 20;
    const std::size_t lead = reinterpret_cast<std::uintptr_t>(memory) % kPage;
    if (bytes >= kLarge) madvise(static_cast<char*>(memory) - lead, bytes + lead, MADV_HUGEPAGE);
#endif
}

#include "io/input_file.hpp"

#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <limits>
#include <memory>
#include <vector>

#include "io/text.hpp"
#include "petsc/errors.hpp"

namespace talweg::internal {

namespace {

constexpr std::size_t chunk_bytes = std::size_t{1} << 16;

[[noreturn]] void cannot_read(const std::string& path, const std::string& reason) {
    throw Error("cannot read " + path + ": " + reason);
}

void require_within_limit(std::size_t bytes, const std::string& path, const char* what,
                          const ReadOptions& options) {
    if (static_cast<PetscReal>(bytes) <= options.max_unpacked_mb * 1024 * 1024) return;
    cannot_read(path, format("%s more than the limit of %g MB (--max-unpacked-mb raises it)", what,
                             options.max_unpacked_mb));
}

/// The size, modulo 2^32, that a gzip stream states in its last four bytes.
std::size_t claimed_size(std::string_view packed) {
    constexpr std::size_t best_ratio = 1032;  // of deflate: a larger claim is no real trailer
    std::size_t size = 0;
    for (std::size_t k = 1; k <= 4 && k <= packed.size(); ++k) {
        size = size << 8 | static_cast<unsigned char>(packed[packed.size() - k]);
    }
    return size <= best_ratio * packed.size() ? size : 0;
}

/// Hands the unpacked bytes to `take`, a chunk at a time.
template <class Take>
void inflate_all(std::string_view packed, const std::string& path, Take take) {
    constexpr int gzip_window = 16 + MAX_WBITS;
    z_stream stream{};
    if (inflateInit2(&stream, gzip_window) != Z_OK) throw std::bad_alloc();
    const std::unique_ptr<z_stream, int (*)(z_stream*)> ending(&stream, inflateEnd);
    std::vector<char> chunk(chunk_bytes);
    std::size_t lines = 1;
    for (;;) {
        const auto offered = static_cast<uInt>(std::min(packed.size(), chunk_bytes));
        stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
        stream.avail_in = offered;
        stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
        stream.avail_out = chunk_bytes;
        const int status = inflate(&stream, Z_NO_FLUSH);
        packed.remove_prefix(offered - stream.avail_in);
        const std::string_view unpacked(chunk.data(), chunk_bytes - stream.avail_out);
        take(unpacked);
        lines += std::ranges::count(unpacked, '\n');
        if (status == Z_STREAM_END) {
            if (!is_gzip(packed) || inflateReset(&stream) != Z_OK) return;
        } else if (status == Z_BUF_ERROR) {
            throw FileError(path, lines, "the gzip stream ends early: the file is truncated");
        } else if (status != Z_OK) {
            throw FileError(path, lines,
                            format("the gzip stream is corrupt (%s)",
                                   stream.msg ? stream.msg : zError(status)));
        }
    }
}

std::string read_raw(const std::string& path, const ReadOptions& options) {
    const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
    if (!file) cannot_read(path, std::strerror(errno));
    std::error_code is_stream;
    const auto size = std::filesystem::file_size(path, is_stream);
    std::string bytes;
    if (!is_stream) bytes.reserve(size);
    std::vector<char> chunk(chunk_bytes);
    while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
        if (is_stream) require_within_limit(bytes.size() + count, path, "it yields", options);
        bytes.append(chunk.data(), count);
    }
    if (std::ferror(file.get())) cannot_read(path, std::strerror(errno));
    return bytes;
}

}  // namespace

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

std::string gunzip(std::string_view packed, const std::string& path, const ReadOptions& options) {
    require_within_limit(claimed_size(packed), path, "the gzip stream is truncated, or claims",
                         options);
    // The claim may be false, so a long stream is measured before it gets memory.
    constexpr std::size_t short_size = std::size_t{16} << 20;
    std::string bytes;
    std::size_t size = 0;
    inflate_all(packed, path, [&](std::string_view chunk) {
        size += chunk.size();
        require_within_limit(size, path, "the gzip stream holds", options);
        if (size <= short_size) bytes += chunk;
    });
    if (size == bytes.size()) return bytes;
    bytes.clear();
    bytes.reserve(size);
    inflate_all(packed, path, [&](std::string_view chunk) { bytes += chunk; });
    return bytes;
}

std::string read_bytes(const std::string& path, const ReadOptions& options) {
    std::string bytes = read_raw(path, options);
    if (is_gzip(bytes)) return gunzip(bytes, path, options);
    return bytes;
}

std::string read_head(const std::string& path) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path, ignored)) return {};
    const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
    std::string head(4096, '\0');
    const int count =
        file ? gzread(file.get(), head.data(), static_cast<unsigned>(head.size())) : 0;
    head.resize(std::max(count, 0));
    return head;
}

std::string extension_of(const std::string& path) {
    const std::filesystem::path name = lower_case(path);
    return (name.extension() == ".gz" ? name.stem() : name).extension().string();
}

std::size_t dimension_limit(std::size_t file_bytes, const ReadOptions& options) {
    const auto stated = static_cast<std::size_t>(std::max<PetscInt>(options.max_dimension, 0));
    return std::min<std::size_t>(std::max(file_bytes, stated), std::numeric_limits<int>::max() - 1);
}

std::string beyond_dimension_limit(const std::string& claim, const ReadOptions& options) {
    return "the header claims " + claim + ", more than the limit of " +
           std::to_string(options.max_dimension) + " (--max-dimension raises it)";
}

}  // namespace talweg::internal

package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Presentation;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The keys and values of a service's TXT record (RFC 6763 §6). Keys have no case, and of a repeated
 * key the first counts. A key may be absent, present without a value, or have a value, which may be
 * empty or binary.
 */
public final class TxtAttributes {
  /** Each value is a buffer that is never read from, for its equality by content. */
  private final Map<String, Optional<ByteBuffer>> values;

  private TxtAttributes(Map<String, Optional<ByteBuffer>> values) {
    this.values = Collections.unmodifiableMap(values);
  }

  /** Several records (§6.8) are read as one. */
  static TxtAttributes of(List<DnsRecord> records) {
    Map<String, Optional<ByteBuffer>> values = new LinkedHashMap<>();
    for (DnsRecord record : records) {
      byte[] data = record.rdata();
      int at = 0;
      // A string that runs past the end of the record is left out.
      while (at < data.length && at + (data[at] & 0xff) < data.length) {
        int end = at + 1 + (data[at] & 0xff);
        add(Arrays.copyOfRange(data, at + 1, end), values);
        at = end;
      }
    }
    return new TxtAttributes(values);
  }

  /** A key is one or more printable ASCII characters. Other strings are ignored (§6.4). */
  private static void add(byte[] string, Map<String, Optional<ByteBuffer>> values) {
    int length = 0;
    for (; length < string.length && string[length] != '='; length++) {
      if (string[length] < ' ' || string[length] > '~') {
        return;
      }
    }
    if (length > 0) {
      values.putIfAbsent(
          fold(new String(string, 0, length, StandardCharsets.US_ASCII)),
          length == string.length
              ? Optional.empty()
              : Optional.of(
                  ByteBuffer.wrap(Arrays.copyOfRange(string, length + 1, string.length))));
    }
  }

  private static String fold(String key) {
    return key.toLowerCase(Locale.ROOT);
  }

  /** The keys in lower case, in the order of the record. */
  public Set<String> keys() {
    return values.keySet();
  }

  /** Whether the key is present, with or without a value. */
  public boolean has(String key) {
    return values.containsKey(fold(key));
  }

  /** A copy of the value. There is none if the key is absent or has no {@code =}. */
  public Optional<byte[]> bytes(String key) {
    return values
        .getOrDefault(fold(key), Optional.empty())
        .map(
            value -> {
              byte[] copy = new byte[value.remaining()];
              value.get(0, copy);
              return copy;
            });
  }

  /** The value as text, with nothing escaped. There is none either if it is not UTF-8. */
  public Optional<String> text(String key) {
    return bytes(key).flatMap(TxtAttributes::decode);
  }

  private static Optional<String> decode(byte[] value) {
    try {
      return Optional.of(
          StandardCharsets.UTF_8.newDecoder().decode(ByteBuffer.wrap(value)).toString());
    } catch (CharacterCodingException binary) {
      return Optional.empty();
    }
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof TxtAttributes attributes && values.equals(attributes.values);
  }

  @Override
  public int hashCode() {
    return values.hashCode();
  }

  /** Such as {@code rp="ipp/print" duplex}, and safe for logs and terminals. */
  @Override
  public String toString() {
    return keys().stream()
        .map(key -> key + bytes(key).map(value -> "=" + Presentation.quoted(value)).orElse(""))
        .collect(Collectors.joining(" "));
  }
}

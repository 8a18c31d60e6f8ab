package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import java.nio.charset.StandardCharsets;
import java.util.Collection;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Values by question, sorted so that a name and all that lies under it are one range. */
final class NameIndex<T> {
  // Above every octet, so that it cannot be taken for the length of a further label.
  private static final char END_OF_NAME = 0x100;
  private static final char BEYOND = END_OF_NAME + 1;

  private final TreeMap<String, T> values = new TreeMap<>();

  void put(Question question, T value) {
    values.put(key(question), value);
  }

  @Nullable T get(Question question) {
    return values.get(key(question));
  }

  void remove(Question question) {
    values.remove(key(question));
  }

  /** A live view, as are the other collections. */
  Collection<T> all() {
    return values.values();
  }

  Collection<T> at(DnsName name) {
    String path = path(name);
    return values.subMap(path + END_OF_NAME, path + BEYOND).values();
  }

  Collection<T> atOrUnder(DnsName name) {
    String path = path(name);
    return values.subMap(path, path + BEYOND).values();
  }

  boolean hasAnyUnder(DnsName name) {
    String path = path(name);
    return !values.subMap(path, path + END_OF_NAME).isEmpty();
  }

  private static String key(Question question) {
    return path(question.name()) + END_OF_NAME + (char) question.type();
  }

  /** The labels from the root down, each after its length. */
  private static String path(DnsName name) {
    byte[] wire = name.toLowerCase().wire();
    byte[] reversed = new byte[wire.length - 1];
    for (int at = 0; wire[at] != 0; at += wire[at] + 1) {
      System.arraycopy(wire, at, reversed, reversed.length - at - wire[at] - 1, wire[at] + 1);
    }
    return new String(reversed, StandardCharsets.ISO_8859_1);
  }
}

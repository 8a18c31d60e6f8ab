package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.TextDecoding;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.TSIG;
import org.xbill.DNS.Type;

/** A secret shared with a name server (RFC 8945). No message or text of this class shows it. */
public final class TsigKey {
  private static final int MAX_FILE_BYTES = 64 * 1024;

  private static final Map<String, Name> ALGORITHMS =
      Map.of(
          "hmac-md5", TSIG.HMAC_MD5,
          "hmac-sha1", TSIG.HMAC_SHA1,
          "hmac-sha224", TSIG.HMAC_SHA224,
          "hmac-sha256", TSIG.HMAC_SHA256,
          "hmac-sha384", TSIG.HMAC_SHA384,
          "hmac-sha512", TSIG.HMAC_SHA512);

  private final DnsName name;
  private final Name algorithm;
  private final SecretKey secret;

  private TsigKey(DnsName name, Name algorithm, SecretKey secret) {
    this.name = name;
    this.algorithm = algorithm;
    this.secret = secret;
  }

  /**
   * Reads a file of one key, in a form of {@link TsigKeyText}. This blocks.
   *
   * @throws IllegalArgumentException with the file's name and the reason
   */
  public static TsigKey read(Path file) {
    String problem;
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MAX_FILE_BYTES + 1);
      if (bytes.length <= MAX_FILE_BYTES) {
        return parse(TextDecoding.decode(bytes));
      }
      problem = "it is too large to be a key";
    } catch (NoSuchFileException e) {
      problem = "there is no such file";
    } catch (AccessDeniedException e) {
      problem = "permission denied";
    } catch (IOException | IllegalArgumentException e) {
      problem = e.getMessage();
    }
    throw new IllegalArgumentException(
        Presentation.safe("cannot use the TSIG key in " + file + ": " + problem));
  }

  public static TsigKey parse(String text) {
    TsigKeyText fields = TsigKeyText.parse(text);
    // NSD leaves out "hmac-", and on the wire the algorithm is a domain name (RFC 8945 §6).
    String hash =
        fields
            .algorithm()
            .toLowerCase(Locale.ROOT)
            .replaceAll("^hmac-?|(\\.sig-alg\\.reg\\.int)?\\.?$", "");
    return of(fields.name(), "hmac-" + hash, fields.secret());
  }

  // The causes are dropped because they quote their input, which may be a misplaced secret.
  private static TsigKey of(String name, String algorithm, String base64) {
    Name algorithmName = ALGORITHMS.get(algorithm);
    if (algorithmName == null) {
      throw new IllegalArgumentException(
          "the algorithm is not one of " + String.join(", ", new TreeSet<>(ALGORITHMS.keySet())));
    }
    SecretKey secret;
    try {
      secret =
          new SecretKeySpec(
              Base64.getDecoder().decode(base64.replaceAll("\\s", "")),
              algorithm.toUpperCase(Locale.ROOT).replace("HMAC-", "Hmac"));
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException("the secret is empty or not base64");
    }
    try {
      return new TsigKey(DnsName.parse(name), algorithmName, secret);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException("the key's name is not a domain name");
    }
  }

  /** Whether the message ends in a TSIG record. */
  public static boolean hasTsig(DnsMessage message) {
    return signerOf(message) != null;
  }

  /** Whether the message claims to be signed with this key. */
  public boolean isNamedIn(DnsMessage message) {
    return name.equals(signerOf(message));
  }

  private static @Nullable DnsName signerOf(DnsMessage message) {
    List<DnsRecord> additional = message.additional();
    DnsRecord last = additional.isEmpty() ? null : additional.get(additional.size() - 1);
    return last != null && last.type() == Type.TSIG ? last.name() : null;
  }

  /** Whether the request was signed with this key, at about the loop's time of day. */
  public boolean verifies(byte[] request, Loop loop) {
    try {
      return at(loop).verify(new Message(request), request, null) == Rcode.NOERROR;
    } catch (IOException | IllegalArgumentException e) {
      return false;
    }
  }

  /** Signs the response to a request that this key {@link #verifies}. */
  public byte[] signResponse(byte[] request, byte[] response, Loop loop) {
    try {
      Message message = new Message(response);
      at(loop).apply(message, new Message(request).getTSIG());
      return message.toWire();
    } catch (IOException e) {
      throw new IllegalArgumentException("only well-formed messages can be signed", e);
    }
  }

  /** A signer for one short exchange, whose clock stands at the loop's time of day. */
  public TSIG at(Loop loop) {
    Clock clock = Clock.fixed(Instant.ofEpochMilli(loop.wallMillis()), ZoneOffset.UTC);
    return new TSIG(algorithm, name.toDnsjava(), secret, clock);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof TsigKey key
        && name.equals(key.name)
        && algorithm.equals(key.algorithm)
        && secret.equals(key.secret);
  }

  @Override
  public int hashCode() {
    return name.hashCode();
  }

  /** The key's name. */
  @Override
  public String toString() {
    return name.toString();
  }
}

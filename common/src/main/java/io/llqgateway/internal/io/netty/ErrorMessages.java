package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.io.FileErrors;
import io.llqgateway.internal.io.TlsPeer;
import io.netty.channel.ConnectTimeoutException;
import io.netty.handler.ssl.NotSslRecordException;
import java.net.PortUnreachableException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.FileSystemException;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.CertificateException;
import java.security.cert.CertificateExpiredException;
import java.security.cert.CertificateNotYetValidException;
import java.security.cert.PKIXReason;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;

/** Turns what sockets, files and TLS throw into a few words, the same on every transport. */
public final class ErrorMessages {
  private static final int MAX_CAUSES = 16;

  /** The system call that the native transports put first, and the address that all put last. */
  private static final Pattern NOISE =
      Pattern.compile("^.*\\(\\.\\.\\) failed[^:]*: |: \\S*/[\\[0-9]\\S*$");

  private ErrorMessages() {}

  public static String describe(Throwable failure) {
    List<Throwable> causes = causes(failure);
    Throwable root = causes.get(causes.size() - 1);
    if (has(causes, PortUnreachableException.class)) {
      return "port unreachable";
    } else if (root instanceof ConnectTimeoutException) {
      return "connection timed out";
    } else if (root instanceof ClosedChannelException) {
      return "closed by the peer";
    } else if (root instanceof FileSystemException fault) {
      return FileErrors.describe(fault);
    } else if (root instanceof NotSslRecordException) {
      return "the peer does not speak TLS";
    }
    return has(causes, SSLException.class)
        ? "TLS failed: " + cleanMessage(root)
        : cleanMessage(root);
  }

  /** Describes a failed handshake, and says why the certificate did not satisfy {@code peer}. */
  public static String describeHandshake(Throwable failure, TlsPeer peer) {
    List<Throwable> causes = causes(failure);
    if (!has(causes, CertificateException.class)) {
      return has(causes, SSLException.class)
          ? describe(failure)
          : "the TLS handshake was cut short: " + describe(failure);
    }
    String fault = cleanMessage(causes.get(causes.size() - 1));
    if (peer.pin() != null) {
      fault = "its fingerprint is not the one in pin= (a self-signed one is new at each start)";
    } else if (has(causes, CertificateExpiredException.class)) {
      fault = "it has expired";
    } else if (has(causes, CertificateNotYetValidException.class)) {
      fault = "it is not valid yet";
    } else if (causes.stream().anyMatch(ErrorMessages::lacksTrustedSigner)) {
      fault =
          "no trusted authority has signed it (name one with ca=FILE, or give the"
              + " SHA-256 fingerprint from the server's log as pin=FINGERPRINT)";
    } else if (!has(causes, CertPathValidatorException.class) && fault.startsWith("no ")) {
      // The JDK has no exception of its own for this; each of its messages begins "No".
      fault =
          "it is not valid for "
              + Presentation.safe(peer.name())
              + " (name the server with name=NAME)";
    }
    return TlsPeer.UNTRUSTED + ": " + fault;
  }

  private static boolean lacksTrustedSigner(Throwable cause) {
    return cause instanceof CertPathBuilderException
        || (cause instanceof CertPathValidatorException invalid
            && (invalid.getReason() == PKIXReason.NO_TRUST_ANCHOR
                || invalid.getReason()
                    == CertPathValidatorException.BasicReason.INVALID_SIGNATURE));
  }

  /** Whether the peer broke the rules of TLS, as opposed to going away. */
  public static boolean isTlsFault(Throwable failure) {
    return has(causes(failure), SSLException.class);
  }

  private static String cleanMessage(Throwable cause) {
    String message = cause.getMessage();
    String text = message == null ? "" : NOISE.matcher(message).replaceAll("");
    if (text.length() < 2) {
      return cause.getClass().getSimpleName();
    }
    boolean capitalised = Character.isLowerCase(text.charAt(1));
    return Presentation.safe(
        capitalised ? Character.toLowerCase(text.charAt(0)) + text.substring(1) : text);
  }

  private static List<Throwable> causes(Throwable failure) {
    return Stream.iterate(failure, Objects::nonNull, Throwable::getCause)
        .limit(MAX_CAUSES)
        .toList();
  }

  private static boolean has(List<Throwable> causes, Class<? extends Throwable> kind) {
    return causes.stream().anyMatch(kind::isInstance);
  }
}

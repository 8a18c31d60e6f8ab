package io.llqgateway.client;

import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.llq.LlqSource;
import io.llqgateway.internal.source.push.PushSource;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** Reads the server that a user names. */
final class ClientUrls {
  private static final List<SourceKind> KINDS = List.of(LlqSource.KIND, PushSource.KIND);

  /** The port of RFC 8765 and the gateway's default one, or a parameter that needs TLS. */
  private static final Pattern MEANS_PUSH =
      Pattern.compile("(\\[.*]|[^:]*):8?853([/?].*)?|.*[?&](ca|name|pin)=.*");

  private ClientUrls() {}

  /** Throws {@link IllegalArgumentException} with the reason, if no client can use the server. */
  static ServerUrl parse(String text) {
    if (text.toLowerCase(Locale.ROOT).startsWith("dns://")) {
      throw new IllegalArgumentException(
          "a dns:// server takes no subscriptions; name an llq:// or push:// server");
    }
    if (text.contains("://")) {
      return ServerUrl.parse(text, KINDS);
    }
    return ServerUrl.parse(
        (MEANS_PUSH.matcher(text).matches() ? "push://" : "llq://") + text, KINDS);
  }
}

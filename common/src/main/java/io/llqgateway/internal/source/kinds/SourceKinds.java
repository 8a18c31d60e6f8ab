package io.llqgateway.internal.source.kinds;

import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.llq.LlqSource;
import io.llqgateway.internal.source.mdns.MdnsSource;
import io.llqgateway.internal.source.push.PushSource;
import io.llqgateway.internal.source.zone.ZoneSource;
import java.util.List;

/** The kinds of source that a URL can name. */
public final class SourceKinds {
  public static final List<SourceKind> ALL =
      List.of(LlqSource.KIND, PushSource.KIND, ZoneSource.KIND, MdnsSource.KIND);

  private SourceKinds() {}

  /** Throws {@link IllegalArgumentException} with the reason, if the text is no URL of these. */
  public static ServerUrl parseUpstream(String text) {
    return ServerUrl.parse(text, ALL);
  }

  /** The same for a client, which can follow a server but not a link. */
  public static ServerUrl parseUrl(String text) {
    return ServerUrl.parse(text, ALL.stream().filter(kind -> kind.links() == null).toList());
  }
}

package io.llqgateway.internal.source.kinds;

import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.llq.LlqKind;
import io.llqgateway.internal.source.push.PushKind;
import io.llqgateway.internal.source.zone.ZoneKind;
import java.util.List;

/** The kinds of source that a URL can name. */
public final class SourceKinds {
  public static final List<SourceKind> ALL =
      List.of(LlqKind.INSTANCE, PushKind.INSTANCE, ZoneKind.INSTANCE);

  private SourceKinds() {}

  /** Throws {@link IllegalArgumentException} with the reason, if the text is no URL of these. */
  public static ServerUrl parseUrl(String text) {
    return ServerUrl.parse(text, ALL);
  }
}

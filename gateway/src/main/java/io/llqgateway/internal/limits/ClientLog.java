package io.llqgateway.internal.limits;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Debug lines that say what a client asked and what came of it. Any thread may call. Check {@link
 * #covers} before building a line, so that nothing is allocated while they are off.
 */
public final class ClientLog {
  private static final Logger LOG = LoggerFactory.getLogger(ClientLog.class);

  private final Supplier<Settings> settings;

  ClientLog(Supplier<Settings> settings) {
    this.settings = settings;
  }

  /** Whether any client is logged. */
  public static boolean isOn() {
    return LOG.isDebugEnabled();
  }

  public boolean covers(IpEndpoint client) {
    if (!isOn()) {
      return false;
    }
    List<Cidr> chosen = settings.get().get(Options.LOG_CLIENT);
    return chosen.isEmpty() || Cidr.anyContains(chosen, client);
  }

  /** Logs the outcome if the client is covered. */
  public void log(IpEndpoint client, @Nullable Question question, String outcome) {
    if (covers(client)) {
      LOG.debug("{}{}: {}", client, question == null ? "" : " " + question, outcome);
    }
  }

  /** Such as "1 record". */
  public static String records(int count) {
    return count + (count == 1 ? " record" : " records");
  }
}

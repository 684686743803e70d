HOMES = {"io.export.write": ("export",), "report.plot": ("plot",), "report.write": ("write_report",)}
